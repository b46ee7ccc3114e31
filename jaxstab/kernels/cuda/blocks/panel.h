// The pivots of a panel of 32 rows, which one warp finds, and what they ask of the other rows.
#pragma once

#include "matrix.h"

namespace jaxstab {

// Most pivots of a dense panel lie in one word. A row meets all of those by a lookup in a table,
// and only the others one by one.
struct Panel {
  // A pivot's place, and the rows of the panel that add up to its reduced row.
  struct alignas(16) Pivot {
    uint32_t word, bit, combination;
  };
  Pivot others[kWarp];
  uint32_t main_combinations[kWarp];  // for each bit of the main word; 0 if it has no pivot
  uint32_t own_choices[kWarp];        // what each row of the panel adds to itself
  int top, count, other_count, first_word, main_word;
};
static_assert(2 * sizeof(Panel) <= 4 * kNoteWords);

// One word of a row of a panel, and the panel's rows that add up to that row.
struct RowWord {
  uint32_t value, combination;

  __device__ RowWord Of(int lane) const { return {From(lane, value), From(lane, combination)}; }
  // Adds the pivot row if this row has that row's lowest bit, and if the `mask` is set.
  __device__ void Clear(RowWord pivot, uint32_t mask) {
    const bool is_hit = (value & mask & pivot.value) & -pivot.value;
    value = is_hit ? value ^ pivot.value : value;
    combination = is_hit ? combination ^ pivot.combination : combination;
  }
};

// Gauss-Jordan in one word of a panel, with a lane for each row. A row may pivot if it `is_free`.
__device__ inline void EliminateInWord(RowWord& row, bool is_free) {
  uint32_t able = Ballot(is_free && row.value);
  // Where most rows will pivot, it is quicker to let each take a turn than to ask which is next.
  if (__popc(Ballot(is_free && __popc(row.value) > 4)) > kWarp / 2) {
    const uint32_t others = able & ~(1u << Lane());
#pragma unroll
    for (int owner = 0; owner < kWarp; ++owner) row.Clear(row.Of(owner), BitMask(others, owner));
    return;
  }
  while (able) {
    const int owner = FirstBit(able);
    row.Clear(row.Of(owner), Lane() == owner ? 0 : kAllLanes);
    able = Ballot(is_free && row.value) & ~1u << owner;
  }
}

// The first word from `word` on in which a row that `matters` is not zero, or else the end.
__device__ inline int SkipZeroWords(const BlockMatrix& matrix, int row, int word, bool matters) {
  constexpr int kAtOnce = 16;
  for (; word < matrix.words; word += kAtOnce) {
    uint32_t values[kAtOnce], any = 0, filled = 0;
#pragma unroll
    for (int w = 0; w < kAtOnce; ++w) values[w] = matrix(min(word + w, matrix.words - 1), row);
    FinishLoading(values);
#pragma unroll
    for (int w = 0; w < kAtOnce; ++w) any |= values[w];
    if (!Ballot(matters && any)) continue;
#pragma unroll
    for (int w = 0; w < kAtOnce; ++w) filled |= values[w] ? 1u << w : 0;
    return word + WarpMinimum(matters && any ? FirstBit(filled) : kNone);
  }
  return matrix.words;
}

// The sum of a panel's `words` over this lane's `combination`. Besides the lane itself, that holds
// only lanes that have a pivot.
__device__ inline uint32_t Combine(const uint32_t* words, uint32_t own_word, uint32_t combination,
                                   bool has_pivot) {
  uint32_t pivots = Ballot(has_pivot);
  if (__popc(pivots) > 3) {
    __syncwarp();  // The table is free.
    BuildTable(words, kSearchTable);
    __syncwarp();  // The table is complete.
    return LookUp(kSearchTable, combination);
  }
  uint32_t sum = has_pivot ? 0 : own_word;
  for (; pivots; pivots &= pivots - 1) {
    const uint32_t other = From(FirstBit(pivots), own_word);
    sum ^= combination & LowestBit(pivots) ? other : 0;
  }
  return sum;
}

// Counts pivots by their word. Once a word has all 32, it is zero in all later rows.
struct FullWords {
  int count = 0;   // of the leading words that are full
  int pivots = 0;  // in word `count` + Lane()

  __device__ void Add(int word, int found) { pivots += word - count == Lane() ? found : 0; }
  __device__ void Advance() {
    const int steps = FirstBit(~Ballot(pivots == kWarp) | 1u << (kWarp - 1));
    const int later = From((Lane() + steps) % kWarp, pivots);
    count += steps, pivots = Lane() + steps < kWarp ? later : 0;
  }
};

// A warp finds the pivots of the panel at `top`. It changes no row, but records their combinations,
// and so reads only as far as the last pivot. Returns the number of pivots.
__device__ inline int FindPivots(const BlockMatrix& matrix, int top, FullWords& full,
                                 Panel& panel) {
  const int row = top + Lane();
  const uint32_t itself = 1u << Lane();
  Panel::Pivot own{0, 0, itself};
  int count = 0, first_word = 0, main_word = 0, main_count = 0;
  for (int word = full.count; word < matrix.words && count < kWarp;) {
    const uint32_t given = matrix(word, row);
    const bool is_free = !own.bit;
    if (!Ballot(given && is_free)) {
      // A row with a pivot matters only if it has been added to one without.
      const bool matters = Ballot(is_free && own.combination != itself) || is_free;
      if (!Ballot(given && matters)) {
        word = SkipZeroWords(matrix, row, word + 1, matters);
        continue;
      }
    }
    RowWord reduced{given, own.combination};
    if (count) reduced.value = Combine(&matrix(word, top), given, own.combination, !is_free);
    EliminateInWord(reduced, is_free);
    own.combination = reduced.combination;
    if (is_free) own.word = word, own.bit = LowestBit(reduced.value);

    const int found = __popc(Ballot(is_free && reduced.value));
    if (count == 0) first_word = word;
    if (found > main_count) main_word = word, main_count = found;
    full.Add(word, found);
    count += found, ++word;
  }
  full.Advance();

  const bool is_other = own.bit && own.word != uint32_t(main_word);
  const int slot = __popc(Ballot(is_other) & (itself - 1));
  panel.own_choices[Lane()] = own.combination ^ itself;
  panel.main_combinations[Lane()] = 0;
  __syncwarp();  // The main word's combinations are cleared.
  if (is_other) panel.others[slot] = own;
  else if (own.bit) panel.main_combinations[FirstBit(own.bit)] = own.combination;
  if (Lane() == 0) {
    panel.top = top, panel.count = count, panel.other_count = count - main_count;
    panel.first_word = first_word, panel.main_word = main_word;
  }
  return count;
}

// The first warp fills the table that ChooseRows needs, and may use it at once.
__device__ inline void BuildChoiceTable(const Panel& panel) {
  if (Warp() > 0) return;
  BuildTable(panel.main_combinations, kChoiceTable);
  __syncwarp();  // The table is complete.
}

// The rows of the panel whose sum clears all its pivot columns from a row, but for the row's own.
__device__ inline uint32_t ChooseRows(const BlockMatrix& matrix, int row, const Panel& panel) {
  if (row - Lane() == panel.top) return panel.own_choices[Lane()];
  uint32_t choice = LookUp(kChoiceTable, matrix(panel.main_word, row));
#pragma unroll 1
  for (int slot = 0; slot < panel.other_count; ++slot) {
    const Panel::Pivot pivot = panel.others[slot];
    choice ^= matrix(pivot.word, row) & pivot.bit ? pivot.combination : 0;
  }
  return choice;
}

}  // namespace jaxstab
