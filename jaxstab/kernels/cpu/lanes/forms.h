// Reduction of a quadratic form, two variables at a time. portable/forms.py derives the step.
#pragma once

#include "matrix.h"

namespace {
namespace lanes {

struct Form {
  Vector rank, negative, zero;
};

// Adds to `target` the updates that `row` of the matrix has not yet had. The panel holds pairs
// (a, b), each standing for a bᵀ + b aᵀ.
__attribute__((always_inline)) inline void AddPending(const Panel& panel, int64_t row,
                                                      Vector* target, int64_t first_word) {
  Vector masks[kPanelRows];
  for (int k = 0; k < kPanelRows; ++k) masks[k] = BitMask(panel(k ^ 1, row / 32), row);
  panel.AddTo(target, masks, first_word);
}

// In the lanes that `wanted` marks, adds to variable b the first neighbour of a.
// Returns the change in b's linear term.
Vector AddNeighbour(const Workspace& space, Vector wanted, Vector* a, Vector* b, Vector* linear,
                    int64_t first_word) {
  const Matrix matrix = space.matrix;
  Vector change{}, masks[kPanelRows] = {};
  for (int lane = 0; lane < kLanes; ++lane) {
    if (!wanted[lane]) continue;
    int64_t word = first_word;
    while (!a[word][lane]) ++word;
    const int64_t neighbour = 32 * word + __builtin_ctz(a[word][lane]);
    change[lane] = BitMask(linear[word][lane] ^ b[word][lane], neighbour);
    for (int k = 0; k < kPanelRows; ++k)
      masks[k][lane] = BitMask(space.panel(k ^ 1, word)[lane], neighbour);
    for (int64_t w = first_word; w < matrix.words; ++w)
      b[w][lane] ^= matrix[neighbour][w][lane];
  }
  space.panel.AddTo(b, masks, first_word);
  return change;
}

// Sums out variables i and i + 1, and leaves their update in the panel.
void SumOutPair(const Workspace& space, int64_t i, Form& form) {
  const Matrix matrix = space.matrix;
  const int64_t first = i / 32;
  const uint32_t later = ~3u << (i % 32);
  Vector* linear = space.spare[0];
  Vector* a = matrix[i];
  Vector* b = i + 1 < matrix.rows ? matrix[i + 1] : space.spare[1];
  AddPending(space.panel, i, a, first);
  AddPending(space.panel, i + 1, b, first);
  Vector linear_a = BitMask(linear[first], i), linear_b = BitMask(linear[first], i + 1);
  const Vector joined = BitMask(a[first], i + 1);
  a[first] &= later;
  b[first] &= later;

  Vector any_a{}, any_b{};
  for (int64_t w = first; w < matrix.words; ++w) any_a |= a[w], any_b |= b[w];
  const Vector isolated = ~(joined | NonZero(any_a));
  const Vector paired = ~isolated | NonZero(any_b);
  for (int64_t w = first; w < matrix.words; ++w) {
    a[w] |= isolated & b[w];
    b[w] &= ~isolated;
  }
  form.zero |= (isolated & linear_a) | (~paired & linear_b);
  linear_a = (isolated & linear_b) | (~isolated & linear_a);
  linear_b &= ~isolated;

  linear_b ^= AddNeighbour(space, paired & ~joined, a, b, linear, first);
  b[first] &= later;

  form.rank += paired & 2;
  form.negative ^= linear_a & linear_b;
  for (int64_t w = first; w < matrix.words; ++w) {
    linear[w] ^= (a[w] & b[w]) ^ (linear_a & b[w]) ^ (linear_b & a[w]);
    space.panel(i % kPanelRows, w) = a[w];
    space.panel(i % kPanelRows + 1, w) = b[w];
  }
}

// The matrix is symmetric, with the linear terms on its diagonal.
Form ReduceForm(const Workspace& space) {
  const Matrix matrix = space.matrix;
  const Panel panel = space.panel;
  __builtin_memset(space.spare.data, 0, kSpareRows * matrix.words * sizeof(Vector));
  for (int64_t i = 0; i < matrix.rows; ++i) {
    const Vector diagonal = matrix[i][i / 32] & (1u << (i % 32));
    space.spare[0][i / 32] |= diagonal;
    matrix[i][i / 32] ^= diagonal;
  }

  Form form{};
  for (int64_t top = 0; top < matrix.rows; top += kPanelRows) {
    const int64_t next = top + kPanelRows;
    panel.Clear();
    for (int64_t i = top; i < next && i < matrix.rows; i += 2) SumOutPair(space, i, form);
    for (int64_t row = next; row < matrix.rows; ++row)
      AddPending(panel, row, matrix[row], next / 32);
  }
  return form;
}

}  // namespace lanes
}  // namespace
