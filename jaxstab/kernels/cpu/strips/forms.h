// Reduction of a large quadratic form. Each variable in turn is summed out with its first
// neighbour, by the step that portable/forms.py derives. Their rows a and b add a bᵀ + b aᵀ to the
// matrix, which also zeroes both variables.
#pragma once

#include "pending.h"

namespace {
namespace strips {

struct Form {
  int64_t rank;  // -1 if memory ran out
  bool negative, zero;

  int Sign() const { return zero ? 0 : negative ? -1 : 1; }
};

// Sums out variable u. Returns the neighbour that went with it, or u if it has none.
inline int64_t SumOut(const Matrix matrix, Pending& pending, Line* linear, int64_t u, Form& form) {
  const int64_t first = u / kLineBits;
  pending.Fetch(u, 0, first);
  const bool alpha = linear[first].Bit(u);
  const int64_t v = pending.FirstColumn(u / 32);
  if (v == matrix.rows) {
    form.zero |= alpha;
    return u;
  }

  pending.Fetch(v, 1, first);
  const bool beta = linear[v / kLineBits].Bit(v);
  form.rank += 2;
  form.negative ^= alpha && beta;
  for (int64_t s = first; s < matrix.strips; ++s)
    for (int p = 0; p < Line::kParts; ++p) {
      const Vector a = pending.Next(s)[0].parts[p], b = pending.Next(s)[1].parts[p];
      linear[s].parts[p] ^= (a & b) ^ (b & -uint32_t(alpha)) ^ (a & -uint32_t(beta));
    }
  pending.Keep();
  return v;
}

// The matrix is symmetric, with the linear terms on its diagonal.
inline Form ReduceForm(const Matrix matrix, const Helpers& helpers) {
  Pending pending(matrix);
  const Buffer<Line> linear(matrix.strips);
  const Buffer<bool> summed(matrix.rows);
  if (!pending.HasMemory() || !linear.data || !summed.data) return {-1, false, false};
  __builtin_memset(linear.data, 0, matrix.strips * sizeof(Line));
  __builtin_memset(summed.data, 0, matrix.rows);
  for (int64_t i = 0; i < matrix.rows; ++i) {
    uint32_t& word = matrix.Word(i, i / 32);
    linear.data[i / kLineBits][i % kLineBits / 32] |= word & 1u << i % 32;
    word &= ~(1u << i % 32);
  }

  Form form{};
  for (int64_t u = 0; u < matrix.rows && !Cancelled(); ++u) {
    if (summed.data[u]) continue;
    pending.MakeRoom(u, helpers);
    summed.data[SumOut(matrix, pending, linear.data, u, form)] = true;
  }
  return form;
}

}  // namespace strips
}  // namespace
