// Row reduction of a large matrix, a strip at a time. Each column pivots in the first row that
// can, which gives the same result as taking the rows in turn.
#pragma once

#include "updates.h"
#include "word_map.h"

namespace {
namespace strips {

// The pivots in one word of columns, by column.
struct Pivots {
  uint32_t columns;   // those that have one
  int32_t rows[32];   // where each lies
  uint32_t sums[32];  // the pivot rows that add up to its fully reduced row
};

// Gauss-Jordan on one word of each row that is not yet `used`, until every column has a pivot.
inline void FindPivots(const Choices column, uint32_t* used, Pivots& pivots) {
  // First each column's reduced row less its pivot bit, then 32 candidates. Each is a word, and
  // the sum that made it. A column without a pivot holds its own bit, so clearing that fills it.
  constexpr int kHalf = 32 / kLanes;
  Vector words[2 * kHalf], sums[2 * kHalf] = {};
  auto lane = [](Vector* vectors, int k) -> uint32_t& { return ((uint32_t*)vectors)[k]; };
  auto clear = [&](int bit, uint32_t word, uint32_t sum, int first) {
    for (int v = first; v < 2 * kHalf; ++v) {
      const auto hit = (words[v] & 1u << bit) != 0;
      sums[v] = hit ? sums[v] ^ sum : sums[v];
      words[v] = hit ? words[v] ^ word : words[v];
    }
  };
  for (int bit = 0; bit < 32; ++bit) lane(words, bit) = 1u << bit, pivots.rows[bit] = column.begin;

  uint32_t found = 0;
  for (int64_t top = column.begin; top < column.end && ~found; top += 32) {
    for (int k = 0; k < 32; ++k) lane(words, 32 + k) = column.words[top + k] & ~used[top + k];
    for (int v = kHalf; v < 2 * kHalf; ++v) sums[v] = Vector{};
    for (uint32_t left = found; left; left &= left - 1) {
      const int bit = __builtin_ctz(left);
      clear(bit, lane(words, bit) ^ 1u << bit, lane(sums, bit), kHalf);
    }
    for (int k = 0; k < 32 && ~found; ++k) {
      const uint32_t word = lane(words, 32 + k);
      if (!word) continue;
      const int bit = __builtin_ctz(word);
      clear(bit, word, lane(sums, 32 + k) | 1u << bit, 0);
      found |= 1u << bit;
      pivots.rows[bit] = top + k;
      used[top + k] = ~0u;
    }
  }
  pivots.columns = found;
  __builtin_memcpy(pivots.sums, sums, sizeof(pivots.sums));
}

// What clears the pivot columns of one strip: for each word, its pivots and who takes them.
struct Steps {
  Pivots pivots[kMaxUpdates];
  Choices choices[kMaxUpdates];
  int count;
};

// Turns each row's word into the pivot rows that it takes. With `keep_rows` the pivot rows will end
// fully reduced, and otherwise zero.
inline void Choose(const Pivots& pivots, const Choices choices, bool keep_rows) {
  const WordMap map(pivots.sums);
  for (int64_t row = choices.begin / kLanes * kLanes; row < choices.end; row += kLanes) {
    Vector& words = *reinterpret_cast<Vector*>(choices.words + row);
    words = map(words);
  }
  for (int bit = 0; keep_rows && bit < 32; ++bit)
    if (pivots.columns >> bit & 1) choices.words[pivots.rows[bit]] ^= pivots.sums[bit];
}

// Takes the steps in a strip. Each step's sources are its pivot rows as the last step left them,
// so a tile that holds all of those goes first.
inline void Replay(Line* strip, const Steps& steps, int64_t top, int64_t rows, Line* tables) {
  int64_t begin = rows - kTileRows, end = 0;
  for (int k = 0; k < steps.count; ++k)
    for (const int32_t row : steps.pivots[k].rows) begin = Min(begin, row), end = Max(end, row + 1);
  begin = Max(begin, top), end = Max(end, Min(begin + kTileRows, rows));

  Sources sources[kMaxUpdates];
  for (int k = 0; k < steps.count; ++k) {
    for (int bit = 0; bit < 32; ++bit) sources[k][bit] = strip[steps.pivots[k].rows[bit]];
    AddChosen(strip, steps.choices[k], begin, end, sources[k], tables);
  }
  AddAllChosen(strip, steps.choices, sources, steps.count, top, begin, tables);
  AddAllChosen(strip, steps.choices, sources, steps.count, end, rows, tables);
}

// Returns the rank, or -1 if memory runs out or the call is cancelled. With `keep_rows`, the matrix
// is left fully reduced.
inline int64_t ReduceRows(const Matrix matrix, bool keep_rows, const Helpers& helpers) {
  // Room follows each column's last row, so that no loop needs a remainder.
  const int64_t rows = matrix.rows, stride = (rows / 32 + 2) * 32 + kLineWords;
  const Buffer<uint32_t> columns((kLineWords + 1) * stride);
  if (!columns.data) return -1;
  uint32_t* const used = columns.data + kLineWords * stride;
  for (int64_t row = 0; row < stride; ++row) used[row] = row < rows ? 0 : ~0u;

  int64_t rank = 0, top = 0;  // rows above `top` are of no further use
  for (int64_t s = 0; s < matrix.strips && rank < rows; ++s) {
    if (Cancelled()) return -1;
    const int words = Min(kLineWords, matrix.words - s * kLineWords);
    const int64_t old_top = top;
    Line *const strip = matrix[s], tables[kTableLines];
    Steps steps;
    steps.count = 0;
    for (int w = 0; w < words && rank < rows; ++w) {
      Pivots& pivots = steps.pivots[steps.count];
      Choices& choices = steps.choices[steps.count] = {columns.data + w * stride, top, rows};
#pragma GCC unroll 8
      for (int64_t row = top; row < rows; ++row) choices.words[row] = strip[row][w];
      choices.Trim();
      FindPivots(choices, used, pivots);
      if (!pivots.columns) continue;
      rank += __builtin_popcount(pivots.columns);
      while (!keep_rows && top < rows && used[top]) ++top;
      choices.begin = Max(choices.begin, top);
      Choose(pivots, choices, keep_rows);
      Sources sources;
      for (int bit = 0; bit < 32; ++bit) sources[bit] = strip[pivots.rows[bit]];
      const Parts live{(w + !keep_rows) / kLanes, (words - 1) / kLanes + 1};
      AddChosen(strip, choices, 0, rows, sources, tables, live);
      ++steps.count;
    }
    if (steps.count == 0 || (rank == rows && !keep_rows)) continue;
    ForEachStrip(helpers, s + 1, matrix.strips, steps.count * (rows - old_top),
                 [&](int64_t t, Line* tables) { Replay(matrix[t], steps, old_top, rows, tables); });
  }
  return rank;
}

}  // namespace strips
}  // namespace
