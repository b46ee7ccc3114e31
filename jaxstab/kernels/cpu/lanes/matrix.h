// Small matrices, one in each vector lane, and the update that both eliminations share.
#pragma once

#include "../vector.h"

namespace {
namespace lanes {

// Pivot rows applied per pass over the matrix. Their masks stay in registers.
constexpr int kPanelRows = 8;
constexpr int kSpareRows = 2;

struct Matrix {
  Vector* data;
  int64_t rows, words;

  Vector* operator[](int64_t row) const { return data + row * words; }
};

// kPanelRows rows, interleaved so that one pointer walks them all.
struct Panel {
  Vector* data;
  int64_t words;

  Vector& operator()(int row, int64_t word) const { return data[word * kPanelRows + row]; }

  void Clear() const { __builtin_memset(data, 0, kPanelRows * words * sizeof(Vector)); }

  // From `first_word` on, target ^= each row whose mask is set.
  __attribute__((always_inline)) void AddTo(Vector* target, const Vector (&masks)[kPanelRows],
                                            int64_t first_word) const {
    const Panel panel = *this;  // a copy, which the stores below cannot alias
    for (int64_t w = first_word; w < panel.words; ++w) {
      Vector sum = target[w];
      for (int row = 0; row < kPanelRows; ++row) sum ^= masks[row] & panel(row, w);
      target[w] = sum;
    }
  }
};

// A matrix with the room that its elimination needs, which is kExtraRows more rows.
struct Workspace {
  static constexpr int kExtraRows = kSpareRows + 2 * kPanelRows + 1;

  Matrix matrix, spare;
  Panel panel, pivots;
  int32_t* word_list;

  Workspace(Vector* memory, int64_t rows, int64_t words)
      : matrix{memory, rows, words},
        spare{matrix[rows], kSpareRows, words},
        panel{spare[kSpareRows], words},
        pivots{spare[kSpareRows + kPanelRows], words},
        word_list(reinterpret_cast<int32_t*>(spare[kSpareRows + 2 * kPanelRows])) {}
};

}  // namespace lanes
}  // namespace
