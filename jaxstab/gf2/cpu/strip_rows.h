// Row reduction of a large matrix, a strip at a time. Each column pivots in the first row that
// can, which gives the same result as taking the rows in turn.
#pragma once

#include "strip_updates.h"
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

// One strip with its words in the columns' own arrays, where vectors run down the rows.
// Zero rows follow the last, so that no loop needs a remainder.
struct Columns {
  uint32_t* data;
  int64_t rows;

  static int64_t Stride(int64_t rows) { return (rows / 32 + 2) * 32 + kLineWords; }
  uint32_t* operator[](int word) const { return data + word * Stride(rows); }
  Vector& At(int word, int64_t row) const { return *reinterpret_cast<Vector*>((*this)[word] + row); }

  void Load(const Line* strip, int64_t top) const {
    for (int64_t row = top / kLanes * kLanes; row < rows; row += kLanes)
      for (int p = 0; p < Line::kParts; ++p) {
        Vector block[kLanes], transposed[kLanes];
        for (int k = 0; k < kLanes; ++k) block[k] = row + k < rows ? strip[row + k].parts[p] : Vector{};
        Transpose(block, transposed);
        for (int k = 0; k < kLanes; ++k) At(p * kLanes + k, row) = transposed[k];
      }
  }
};

// Turns word w of each row into the pivot rows that it takes, and adds those to the later words.
// With `keep_rows` the pivot rows end fully reduced, and otherwise zero.
inline void ClearWord(const Columns columns, int w, int words, const Pivots& pivots,
                      const Choices choices, bool keep_rows) {
  WordMap maps[kLineWords];
  maps[w].Set([&](int bit) { return pivots.sums[bit]; });
  for (int later = w + 1; later < words; ++later)
    maps[later].Set([&, column = columns[later]](int bit) { return column[pivots.rows[bit]]; });
  const int64_t first = choices.begin / kLanes * kLanes;
  for (int64_t row = first; row < choices.end; row += kLanes)
    columns.At(w, row) = maps[w](WordMap::Digits(columns.At(w, row)));
  for (int bit = 0; keep_rows && bit < 32; ++bit)
    if (pivots.columns >> bit & 1) choices.words[pivots.rows[bit]] ^= pivots.sums[bit];
  for (int64_t row = first; row < choices.end; row += kLanes) {
    const WordMap::Digits chosen(columns.At(w, row));
    for (int later = w + 1; later < words; ++later) columns.At(later, row) ^= maps[later](chosen);
  }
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

// Returns the rank, or -1 if memory runs out. With `keep_rows`, the matrix is left fully reduced.
inline int64_t ReduceRows(const Matrix matrix, bool keep_rows, const jaxstab::Helpers& helpers) {
  const int64_t rows = matrix.rows, stride = Columns::Stride(rows);
  const Buffer<uint32_t> memory((kLineWords + 1) * stride);
  if (!memory.data) return -1;
  const Columns columns{memory.data, rows};
  uint32_t* const used = columns[kLineWords];
  for (int64_t row = 0; row < stride; ++row) used[row] = row < rows ? 0 : ~0u;

  int64_t rank = 0, top = 0;  // rows above `top` are of no further use
  for (int64_t s = 0; s < matrix.strips && rank < rows; ++s) {
    const int words = Min(kLineWords, matrix.words - s * kLineWords);
    const int64_t old_top = top;
    columns.Load(matrix[s], top);
    Steps steps;
    steps.count = 0;
    for (int w = 0; w < words; ++w) {
      Pivots& pivots = steps.pivots[steps.count];
      Choices& choices = steps.choices[steps.count] = {columns[w], top, rows};
      choices.Trim();
      FindPivots(choices, used, pivots);
      if (!pivots.columns) continue;
      rank += __builtin_popcount(pivots.columns);
      while (!keep_rows && top < rows && used[top]) ++top;
      choices.begin = Max(choices.begin, top);
      ClearWord(columns, w, words, pivots, choices, keep_rows);
      ++steps.count;
    }
    if (steps.count == 0 || (rank == rows && !keep_rows)) continue;
    ForEachStrip(helpers, keep_rows ? s : s + 1, matrix.strips, steps.count * (rows - old_top),
                 [&](int64_t t, Line* tables) { Replay(matrix[t], steps, old_top, rows, tables); });
  }
  return rank;
}

}  // namespace strips
}  // namespace
