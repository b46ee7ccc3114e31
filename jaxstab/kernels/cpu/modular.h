// Eliminations modulo a prime power. Entries grow unreduced, for as many steps as a word allows.
#pragma once

#include "vector.h"

namespace {
namespace modular {

// The upper 32 bits of the product.
inline uint32_t HighProduct(uint32_t word, uint32_t factor) {
  return uint64_t{word} * factor >> 32;
}

inline Vector HighProduct(Vector words, uint32_t factor) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  // Compilers make twice as many instructions of the loop below.
  const __m256i all = reinterpret_cast<__m256i>(words), factors = _mm256_set1_epi32(factor);
  const __m256i even = _mm256_srli_epi64(_mm256_mul_epu32(all, factors), 32);
  const __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64(all, 32), factors);
  return reinterpret_cast<Vector>(_mm256_blend_epi32(even, odd, 0xAA));
#else
  for (int lane = 0; lane < kLanes; ++lane) words[lane] = HighProduct(words[lane], factor);
  return words;
#endif
}

// The second argument of both kernels has the inverse of each residue, or 0 if it has none.
class Ring {
  const uint32_t* const inverses_;
  const uint32_t reciprocal_;

 public:
  const uint32_t modulus;

  explicit Ring(const Array& table)
      : inverses_(Item<uint32_t>(table, 0)), reciprocal_((uint64_t{1} << 32) / table.shape[1]),
        modulus(table.shape[1]) {}

  template <class Word> Word operator()(Word value) const {
    const Word rest = value - HighProduct(value, reciprocal_) * modulus;
    return rest < rest - modulus ? rest : rest - modulus;
  }
  uint32_t Inverse(uint32_t residue) const { return inverses_[residue]; }
  uint32_t Negative(uint32_t value) const { return (*this)(modulus - (*this)(value)); }

  // How many products may be added to a residue before it could wrap.
  int64_t Room() const { return (~0u - modulus) / (modulus * modulus); }

  void Reduce(const uint32_t* from, uint32_t* to, int64_t count, uint32_t factor = 1) const {
    const Ring ring = *this;  // a copy, which the stores below cannot alias
    int64_t k = 0;
    for (Vector values; k + kLanes <= count; k += kLanes) {
      __builtin_memcpy(&values, from + k, kVectorBytes);
      values = ring(values * factor);
      __builtin_memcpy(to + k, &values, kVectorBytes);
    }
    for (; k < count; ++k) to[k] = ring(from[k] * factor);
  }
};

// Rows are padded to whole vectors.
struct Matrix {
  const int64_t rows, vectors;
  const Buffer<Vector> memory{rows * vectors};

  Matrix(int64_t rows, int64_t columns) : rows(rows), vectors((columns - 1) / kLanes + 1) {}

  uint32_t* operator[](int64_t row) const {
    return reinterpret_cast<uint32_t*>(memory.data + row * vectors);
  }
  void Load(const Ring& ring, const Array& array, int64_t index) const {
    const auto [batch, count, columns, _] = array.shape;
    __builtin_memset(memory.data, 0, rows * vectors * kVectorBytes);
    for (int64_t row = 0; row < count; ++row)
      ring.Reduce(Item<uint32_t>(array, index) + row * columns, (*this)[row], columns);
  }
};

inline Plan MakePlan(const Job& job) {
  const auto [batch, rows, columns, _] = job.inputs[0].shape;
  return {batch, ChunkOf(rows * rows * columns), 1};
}

// The latest pivot rows, which other rows then take in one pass. A place that is free is a zero
// row.
struct Panel {
  static constexpr int kRows = 4;
  const uint32_t* rows[kRows];
  int64_t pivots[kRows] = {}, first;  // the first column that any of them has
  int count = 0;

  Panel(const uint32_t* zeros, int64_t columns)
      : rows{zeros, zeros, zeros, zeros}, first(columns) {}

  void Add(const uint32_t* row, int64_t pivot, int64_t start) {
    rows[count] = row, pivots[count++] = pivot, first = Min(first, start);
  }

  __attribute__((always_inline)) void ClearFrom(uint32_t* target, const Ring ring,
                                                int64_t vectors) const {
    uint32_t factors[kRows], any = 0;
    for (int k = 0; k < kRows; ++k) {
      uint32_t entry = target[pivots[k]];
      for (int j = 0; j < k; ++j) entry += factors[j] * rows[j][pivots[k]];
      const uint32_t residue = ring(entry);
      factors[k] = ring.modulus - residue, any |= k < count ? residue : 0;
    }
    if (!any) return;
    auto at = [](const uint32_t* row, int64_t v) {
      return reinterpret_cast<const Vector*>(row)[v];
    };
    const Panel panel = *this;  // a copy, which the stores below cannot alias
    for (int64_t v = first / kLanes; v < vectors; ++v) {
      Vector sum = at(target, v);
      for (int k = 0; k < kRows; ++k) sum += factors[k] * at(panel.rows[k], v);
      reinterpret_cast<Vector*>(target)[v] = sum;
    }
  }
};

inline bool Eliminate(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, rows, columns, _] = job.inputs[0].shape;
  const Ring ring(job.inputs[1]);
  const Matrix matrix(rows + 1, columns);
  const Buffer<int32_t> passed(rows);
  if (!matrix.memory.data || !passed.data) return false;
  const int64_t vectors = matrix.vectors, width = vectors * kLanes;
  for (int64_t index = begin; index < end; ++index) {
    int32_t* const pivots = Item<int32_t>(job.outputs[1], index);
    matrix.Load(ring, job.inputs[0], index);
    Panel panel(matrix[rows], columns);
    // The rows that had no unit, and are not zero, still take later pivots.
    int64_t count = 0, room = ring.Room();
    for (int64_t top = 0; top < rows; ++top) {
      if (Cancelled()) return false;
      uint32_t* const source = matrix[top];
      panel.ClearFrom(source, ring, vectors);
      ring.Reduce(source, source, width);
      int64_t first = 0;
      while (first < width && !AnyLane(*reinterpret_cast<Vector*>(source + first))) first += kLanes;
      int64_t pivot = Min(first, columns);
      while (pivot < columns && !ring.Inverse(source[pivot])) ++pivot;
      pivots[top] = pivot;
      if (pivot < columns) {
        ring.Reduce(source + first, source + first, width - first, ring.Inverse(source[pivot]));
        panel.Add(source, pivot, first);
        --room;
      } else if (first < width) {
        passed.data[count++] = top;
      }
      if (panel.count < Panel::kRows && room > 0 && top + 1 < rows) continue;
      for (int64_t k = 0; k < count + rows - top - 1; ++k) {
        uint32_t* const target = matrix[k < count ? passed.data[k] : top + 1 + k - count];
        panel.ClearFrom(target, ring, vectors);
        if (room == 0) ring.Reduce(target, target, width);
      }
      panel = Panel(matrix[rows], columns);
      if (room == 0) room = ring.Room();
    }
    for (int64_t k = 0; k < count; ++k)
      ring.Reduce(matrix[passed.data[k]], matrix[passed.data[k]], width);
    uint32_t* const output = Item<uint32_t>(job.outputs[0], index);
    for (int64_t row = 0; row < rows; ++row)
      __builtin_memcpy(output + row * columns, matrix[row], 4 * columns);
  }
  return true;
}

inline void AddMultiple(uint32_t* target, const uint32_t* source, uint32_t factor, int64_t first,
                        int64_t vectors) {
  for (int64_t v = first / kLanes; v < vectors; ++v)
    reinterpret_cast<Vector*>(target)[v] += factor * reinterpret_cast<const Vector*>(source)[v];
}

// Only the entries from the diagonal on are kept up to date. Two spare rows hold a block's own.
inline bool SplitForm(const Job& job, int64_t begin, int64_t end) {
  const int64_t size = job.inputs[0].shape[1];
  const Ring ring(job.inputs[1]);
  const Matrix matrix(size + 2, size);
  if (!matrix.memory.data) return false;
  uint32_t *const u = matrix[size], *const v = matrix[size + 1];
  auto read_row = [&](int64_t row, uint32_t* to) {
    for (int64_t k = 0; k < row; ++k) to[k] = ring(matrix[k][row]);
    ring.Reduce(matrix[row] + row, to + row, size - row);
  };
  for (int64_t index = begin; index < end; ++index) {
    uint32_t* const blocks = Item<uint32_t>(job.outputs[1], index);
    __builtin_memset(blocks, 0, 12 * size);
    matrix.Load(ring, job.inputs[0], index);
    for (int64_t i = 0, room = ring.Room() / 2; i < size; ++i) {
      if (Cancelled()) return false;
      read_row(i, u);
      int64_t j = ring.Inverse(u[i]) ? i : 0;
      while (j < size && !ring.Inverse(u[j])) ++j;
      if (j == size) continue;
      if (j != i) read_row(j, v);
      const uint32_t a = u[i], b = j == i ? 0 : u[j], c = j == i ? 1 : v[j];
      const uint32_t scale = ring.Negative(ring.Inverse(ring(a * c + ring.Negative(b * b))));
      blocks[3 * i] = a, blocks[3 * i + 1] = b, blocks[3 * i + 2] = c;
      const bool is_full = --room == 0;
      for (int64_t row = 0; row < size; ++row) {
        const uint32_t own = u[row], other = j == i ? 0 : v[row];
        if (own | other) {
          const uint32_t f = ring(scale * ring(c * own + ring.Negative(b) * other));
          const uint32_t g = ring(scale * ring(a * other + ring.Negative(b) * own));
          if (f) AddMultiple(matrix[row], u, f, row, matrix.vectors);
          if (g) AddMultiple(matrix[row], v, g, row, matrix.vectors);
        }
        if (is_full) ring.Reduce(matrix[row] + row, matrix[row] + row, size - row);
      }
      if (is_full) room = ring.Room() / 2;
    }
    for (int64_t row = 0; row < size; ++row)
      read_row(row, Item<uint32_t>(job.outputs[0], index) + row * size);
  }
  return true;
}

}  // namespace modular
}  // namespace
