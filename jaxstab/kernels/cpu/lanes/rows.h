// Row reduction. Each row in turn pivots on its lowest set bit, so no rows are exchanged.
#pragma once

#include "matrix.h"

namespace {
namespace lanes {

// Gauss-Jordan among `count` rows from `top`. Leaves them in the panel, and their pivot bits
// in `pivots`. Returns how many are not zero.
Vector ReducePanel(const Workspace& space, int64_t top, int count) {
  const auto [matrix, spare, panel, pivots, word_list] = space;
  panel.Clear();
  pivots.Clear();
  for (int row = 0; row < count; ++row)
    for (int64_t w = 0; w < matrix.words; ++w) panel(row, w) = matrix[top + row][w];

  Vector rank{};
  for (int row = 0; row < count; ++row) {
    Vector found{}, hits[kPanelRows] = {};
    for (int64_t w = 0; w < matrix.words; ++w) {
      const Vector word = panel(row, w), pivot = word & -word & ~found;
      pivots(row, w) = pivot;
      found |= NonZero(word);
      for (int other = 0; other < kPanelRows; ++other) hits[other] |= panel(other, w) & pivot;
    }
    rank += found & 1;
    for (Vector& hit : hits) hit = NonZero(hit);
    for (int64_t w = 0; w < matrix.words; ++w) {
      Vector* column = &panel(0, w);
      const Vector source = column[row];
      for (int other = 0; other < kPanelRows; ++other) column[other] ^= hits[other] & source;
      column[row] = source;
    }
  }
  return rank;
}

// Clears the panel's pivot columns from rows [begin, end).
void ClearPivots(const Workspace& space, int64_t begin, int64_t end) {
  const auto [matrix, spare, panel, pivots, word_list] = space;
  // The pivots of all lanes tend to share a word or two. Only those need testing.
  int listed = 0;
  for (int64_t w = 0; w < matrix.words; ++w) {
    Vector any{};
    for (int row = 0; row < kPanelRows; ++row) any |= pivots(row, w);
    if (AnyLane(any)) word_list[listed++] = w;
  }
  if (listed == 0) return;

  for (int64_t target = begin; target < end; ++target) {
    Vector hits[kPanelRows] = {};
    for (int k = 0; k < listed; ++k) {
      const Vector word = matrix[target][word_list[k]];
      for (int row = 0; row < kPanelRows; ++row) hits[row] |= word & pivots(row, word_list[k]);
    }
    for (Vector& hit : hits) hit = NonZero(hit);
    panel.AddTo(matrix[target], hits, word_list[0]);
  }
}

// Returns the rank. With `keep_rows`, the matrix is left fully reduced.
Vector ReduceRows(const Workspace& space, bool keep_rows) {
  const Matrix matrix = space.matrix;
  Vector rank{};
  for (int64_t top = 0; top < matrix.rows; top += kPanelRows) {
    const int count = matrix.rows - top < kPanelRows ? matrix.rows - top : kPanelRows;
    rank += ReducePanel(space, top, count);
    ClearPivots(space, keep_rows ? 0 : top + count, matrix.rows);
    for (int row = 0; keep_rows && row < count; ++row)
      for (int64_t w = 0; w < matrix.words; ++w) matrix[top + row][w] = space.panel(row, w);
  }
  return rank;
}

}  // namespace lanes
}  // namespace
