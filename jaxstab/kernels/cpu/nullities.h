// Σ weight · dim ker f(T)^k over many irreducible polynomials f, as algebra/nullities.py says.
#pragma once

#include "products.h"
#include "span.h"
#include "strips/rows.h"

namespace {
namespace nullities {

using strips::Matrix;
using strips::Storage;

// Takes v, v T, v T², … until one is a sum of those before it, and then goes on from a new v. Each
// row is [vector | polynomial], and a new v starts with the product of the polynomials so far.
class Krylov {
 public:
  explicit Krylov(int64_t size)
      : size_(size), words_(CountWords(size + 1)), starts_(64 * words_),
        rows_((size + 1) * 2 * words_), product_(words_) {}

  bool HasMemory() const { return starts_.data && rows_.data && product_.data; }

  // It has size + 1 bits, and lasts until the next call.
  const uint32_t* CharacteristicPolynomial(const uint32_t* matrix) const {
    __builtin_memset(starts_.data, 0, 64 * words_ * sizeof(uint32_t*));
    __builtin_memset(product_.data, 0, 4 * words_);
    product_.data[0] = 1;
    Span span{starts_.data, rows_.data, words_};
    for (int64_t start = 0; start < size_; ++start) {
      if (span.starting_at[start]) continue;
      uint32_t *const first = span.Blank(), *row = first;
      row[start / 32] = 1u << start % 32;
      __builtin_memcpy(row + words_, product_.data, 4 * words_);
      int64_t column;
      while ((column = span.Insert()) < size_ && !Cancelled()) {
        Multiply(row, matrix, span.Blank());
        row = span.next_row;
      }
      if (Cancelled()) break;
      // The last row has no vector, and leaves the span again.
      span.starting_at[column] = nullptr, span.next_row = row;
      __builtin_memcpy(product_.data, row + words_, 4 * words_);
      for (uint32_t* own = first; own < row; own += 2 * words_)
        __builtin_memset(own + words_, 0, 4 * words_);
    }
    return product_.data;
  }

 private:
  // The vector by the matrix, and the polynomial by x.
  void Multiply(const uint32_t* row, const uint32_t* matrix, uint32_t* next) const {
    const int64_t stride = CountWords(size_);
    for (int64_t w = 0; w < stride; ++w)
      for (uint32_t left = row[w]; left; left &= left - 1)
        AddRow(next, matrix + (32 * w + __builtin_ctz(left)) * stride, stride);
    for (int64_t w = words_; w < 2 * words_; ++w)
      next[w] = row[w] << 1 | (w > words_ ? row[w - 1] >> 31 : 0);
  }

  const int64_t size_, words_;
  const Buffer<const uint32_t*> starts_;
  const Buffer<uint32_t> rows_, product_;
};

// Row k has the coefficient of x^k in every polynomial.
struct Table {
  const uint32_t* data;
  int64_t degree, words;

  bool Coefficient(int64_t polynomial, int64_t k) const {
    return HasBit(data + k * words, polynomial);
  }

  // Which of a vector's worth of polynomials, from word `first` on, divide one that has these
  // coefficients. `room` has two vectors for each row of the table.
  Vector FindDivisors(const uint32_t* dividend, int64_t terms, int step, int64_t first,
                      Vector* room) const {
    Vector *const own = room, *const rest = room + degree + 1, any{};
    for (int64_t k = 0; k <= degree; ++k) {
      own[k] = rest[k] = Vector{};
      const uint32_t* const row = data + k * words + first;
      // A copy of a fixed size is one instruction.
      if (first + kLanes <= words) __builtin_memcpy(own + k, row, kVectorBytes);
      else __builtin_memcpy(own + k, row, 4 * (words - first));
    }
    for (int64_t j = 0; j < terms; j += step) {
      const Vector quotient = rest[0] ^ -uint32_t(HasBit(dividend, j));
      for (int64_t k = 0; k < degree; ++k) rest[k] = rest[k + 1] ^ (quotient & own[k + 1]);
    }
    for (int64_t k = 0; k < degree; ++k) any |= rest[k];
    return ~any & own[0];
  }
};

// Room for T, f(T), a power of that, and a spare.
class Powers {
 public:
  Powers(int64_t size, int64_t words)
      : size_(size), stored_{{size, words}, {size, words}, {size, words}, {size, words}},
        choices_(size) {}

  bool HasMemory() const {
    for (const Storage& storage : stored_)
      if (!storage.matrix.data) return false;
    return choices_.data;
  }

  // dim ker f(T)^exponent, or -1 if memory runs out.
  int64_t Nullity(const uint32_t* given, const Table& table, int64_t f, int64_t exponent) const {
    const Matrix matrix = stored_[0].matrix, value = stored_[1].matrix;
    const Matrix power = stored_[2].matrix, spare = stored_[3].matrix;
    Load(matrix, given);
    value.Clear();
    int64_t k = table.degree;
    while (!table.Coefficient(f, k)) --k;
    for (; k >= 0; --k) {
      products::Multiply(value, matrix, spare, choices_.data);
      for (int64_t i = 0; i < size_ && table.Coefficient(f, k); ++i) spare.Flip(i, i);
      Copy(value, spare);
    }
    // Rows that span the image of one power serve as well as the power itself.
    Copy(power, value);
    for (int64_t last = size_;; --exponent) {
      const int64_t rank = ReduceRows(power, /*keep_rows=*/true, Helpers{});
      if (rank < 0) return -1;
      if (exponent <= 1 || rank == last) return size_ - rank;
      products::Multiply(power, value, spare, choices_.data);
      Copy(power, spare), last = rank;
    }
  }

 private:
  static void Copy(const Matrix to, const Matrix from) {
    __builtin_memcpy(to.data, from.data, Matrix::CountLines(to.rows, to.words) * sizeof(*to.data));
  }

  const int64_t size_;
  const Storage stored_[4];
  const Buffer<uint32_t> choices_;
};

inline Plan MakePlan(const Job& job) {
  const auto [batch, size, words, _] = job.inputs[0].shape;
  return {batch, ChunkOf(size * (size * words + job.inputs[1].item_bytes / 4)), 1};
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, size, words, _] = job.inputs[0].shape;
  const Krylov krylov(size);
  const Powers powers(size, words);
  const Buffer<Vector> room(2 * job.inputs[1].shape[1]);
  if (!krylov.HasMemory() || !powers.HasMemory() || !room.data) return false;
  for (int64_t index = begin; index < end; ++index) {
    auto input = [&](int k) { return Item<uint32_t>(job.inputs[k], index); };
    const Table table{input(1), job.inputs[1].shape[1] - 1, job.inputs[1].shape[2]};
    const uint32_t* const polynomial = krylov.CharacteristicPolynomial(input(0));
    // A square has only even powers of x, and its root has the same factors.
    int step = 2;
    for (int64_t j = 1; j <= size; j += 2) step = HasBit(polynomial, j) ? 1 : step;

    const int64_t sums = job.outputs[0].shape[1];
    uint32_t* const totals = Item<uint32_t>(job.outputs[0], index);
    __builtin_memset(totals, 0, 4 * sums);
    for (int64_t first = 0; first < table.words && !Cancelled(); first += kLanes) {
      const Vector divisors = table.FindDivisors(polynomial, size + 1, step, first, room.data);
      for (int lane = 0; lane < kLanes; ++lane)
        for (uint32_t left = divisors[lane]; left; left &= left - 1) {
          const int64_t f = 32 * (first + lane) + __builtin_ctz(left);
          const uint32_t* const terms = input(2) + f * (1 + sums);
          const int64_t nullity = powers.Nullity(input(0), table, f, terms[0]);
          if (nullity < 0) return false;
          for (int64_t k = 0; k < sums; ++k) totals[k] += terms[1 + k] * nullity;
        }
    }
  }
  return true;
}

}  // namespace nullities
}  // namespace
