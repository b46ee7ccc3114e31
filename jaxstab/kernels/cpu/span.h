// Rows that join a span one at a time, for work in which each row depends on the last.
#pragma once

#include "vector.h"

namespace {

inline bool HasBit(const uint32_t* row, uint64_t column) {
  return row[column / 32] >> column % 32 & 1;
}

// Returns 32 × `words` for a row of zeros.
inline int64_t FirstBit(const uint32_t* row, int64_t words) {
  for (int64_t w = 0; w < words; ++w)
    if (row[w]) return 32 * w + __builtin_ctz(row[w]);
  return 32 * words;
}

inline void AddRow(uint32_t* __restrict to, const uint32_t* __restrict from, int64_t words) {
  for (int64_t w = 0; w < words; ++w) to[w] ^= from[w];
}

// A span of rows that have two halves, with the row that starts at each column, or null.
struct Span {
  const uint32_t** starting_at;
  uint32_t* next_row;
  int64_t words;  // of each half

  // Room for a row to insert, which holds zeros.
  uint32_t* Blank() const {
    __builtin_memset(next_row, 0, 8 * words);
    return next_row;
  }

  // Reduces that row, and keeps what is left of it. Returns its first column, or -1 if nothing is.
  int64_t Insert() {
    uint32_t* const row = next_row;
    for (int64_t w = 0; w < 2 * words; ++w) {
      // The word is kept apart, so that finding the next row need not wait for the last sum.
      for (uint32_t word = row[w]; word;) {
        const int64_t column = 32 * w + __builtin_ctz(word);
        const uint32_t* const other = starting_at[column];
        if (!other) {
          starting_at[column] = row, next_row += 2 * words;
          return column;
        }
        word ^= other[w];
        const int64_t first = w / kLanes * kLanes;
        AddRow(row + first, other + first, 2 * words - first);
      }
    }
    return -1;
  }
};

}  // namespace
