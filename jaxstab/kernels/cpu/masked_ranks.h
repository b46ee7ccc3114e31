// The ranks of many masked copies of each matrix. A copy leaves out the rows and the words that its
// masks clear, and never leaves the cache.
#pragma once

#include "eliminations.h"

namespace {
namespace masked_ranks {

// A small batch would leave lanes and threads idle, so each matrix then serves several items.
// Item i takes matrix i % batch, and every `slices`-th copy from i / batch.
struct Layout {
  static constexpr int64_t kFewestItems = 64;
  int64_t batch, rows, words, copies, groups, slices;

  explicit Layout(const Job& job)
      : batch(job.outputs[0].shape[0]), rows(job.inputs[0].shape[1]), words(job.inputs[0].shape[2]),
        copies(job.inputs[2].shape[1]), groups(job.inputs[2].shape[2]),
        slices(Min(copies, (kFewestItems - 1) / batch + 1)) {}

  bool InLanes() const { return words <= 8 && rows <= 512; }
  int64_t Group(int32_t label) const { return Min(uint32_t(label), groups - 1); }
};

// Sorts the rows of each lane's matrix by group, so that all lanes have a group in the same rows.
inline void LoadGroups(const Job& job, const Layout layout, const int64_t* matrices,
                       const lanes::Matrix sorted, int32_t* starts, int32_t* next) {
  const bool shared = job.inputs[1].shape[0] == 1;
  __builtin_memset(starts, 0, 4 * (layout.groups + 1));
  for (int lane = 0; lane < (shared ? 1 : kLanes); ++lane) {
    const int32_t* const labels = Item<int32_t>(job.inputs[1], matrices[lane]);
    __builtin_memset(next, 0, 4 * layout.groups);
    for (int64_t row = 0; row < layout.rows; ++row) ++next[layout.Group(labels[row])];
    for (int64_t g = 0; g < layout.groups; ++g) starts[g + 1] = Max(starts[g + 1], next[g]);
  }
  for (int64_t g = 0; g < layout.groups; ++g) starts[g + 1] += starts[g];
  if (!shared)
    __builtin_memset(sorted.data, 0, starts[layout.groups] * sorted.words * kVectorBytes);

  for (int lane = 0; lane < kLanes; ++lane) {
    const int32_t* const labels = Item<int32_t>(job.inputs[1], matrices[lane]);
    const uint32_t* input = Item<uint32_t>(job.inputs[0], matrices[lane]);
    __builtin_memcpy(next, starts, 4 * layout.groups);
    for (int64_t row = 0; row < layout.rows; ++row) {
      uint32_t* const target =
          reinterpret_cast<uint32_t*>(sorted[next[layout.Group(labels[row])]++]);
      for (int64_t w = 0; w < layout.words; ++w) target[w * kLanes + lane] = *input++;
    }
  }
}

inline Vector RankInLanes(const lanes::Matrix sorted, const int32_t* starts,
                          const lanes::Matrix masks, Vector* memory) {
  int kept[8], words = 0;
  for (int w = 0; w < masks.words; ++w) {
    Vector any{};
    for (int64_t g = 0; g < masks.rows; ++g) any |= masks[g][w];
    if (AnyLane(any)) kept[words++] = w;
  }
  auto keeps = [&](int64_t group) {
    Vector any{};
    for (int w = 0; w < masks.words; ++w) any |= masks[group][w];
    return NonZero(any);
  };
  // Lanes that keep the same groups are copied together. Each such set starts at the top.
  int64_t rows = 0;
  for (Vector waiting = ~Vector{}; AnyLane(waiting);) {
    const int leader = __builtin_ctz(LaneBits(waiting));
    Vector alike = waiting;
    for (int64_t g = 0; g < masks.rows; ++g) alike &= ~(keeps(g) ^ keeps(g)[leader]);
    waiting &= ~alike;
    for (int64_t g = 0, top = 0; g < masks.rows; ++g) {
      const int64_t count = keeps(g)[leader] ? starts[g + 1] - starts[g] : 0;
      const int64_t in_use = Min(count, rows - top);
      for (int k = 0; k < words; ++k) {
        const Vector mask = masks[g][kept[k]] & alike, *const from = sorted[starts[g]] + kept[k];
        Vector* const to = memory + top * words + k;
        for (int64_t r = 0; r < in_use; ++r) to[r * words] |= from[r * sorted.words] & mask;
        for (int64_t r = in_use; r < count; ++r) to[r * words] = from[r * sorted.words] & mask;
      }
      rows = Max(rows, top += count);
    }
  }
  return ReduceRows(lanes::Workspace(memory, rows, words), /*keep_rows=*/false);
}

inline bool RunInLanes(const Job& job, const Layout layout, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const int64_t words = layout.words, groups = layout.groups;
  const int64_t rows = layout.rows * Min(job.inputs[1].shape[0], Min(kLanes, groups));
  const Buffer<Vector> memory((2 * rows + groups + lanes::Workspace::kExtraRows) * words);
  const Buffer<int32_t> starts(groups + 1), next(groups);
  if (!memory.data || !starts.data || !next.data) return false;
  const lanes::Matrix sorted{memory.data, rows, words}, masks{sorted[rows], groups, words};
  for (int64_t first = begin; first < end; first += kLanes) {
    int64_t matrices[kLanes], copies[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const int64_t item = Min(first + lane, end - 1);
      matrices[lane] = item % layout.batch, copies[lane] = item / layout.batch;
    }
    LoadGroups(job, layout, matrices, sorted, starts.data, next.data);
    while (copies[0] < layout.copies && !Cancelled()) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const uint32_t* const own = Item<uint32_t>(job.inputs[2], matrices[lane]) +
                                    Min(copies[lane], layout.copies - 1) * groups * words;
        for (int64_t k = 0; k < groups * words; ++k) masks.data[k][lane] = own[k];
      }
      const Vector rank = RankInLanes(sorted, starts.data, masks, masks[groups]);
      for (int lane = 0; lane < kLanes; copies[lane++] += layout.slices)
        if (copies[lane] < layout.copies)
          Item<int32_t>(job.outputs[0], matrices[lane])[copies[lane]] = rank[lane];
    }
  }
  return true;
}

inline bool RunInStrips(const Job& job, const Layout layout, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const strips::Storage storage(layout.rows, layout.words);
  const Buffer<uint32_t> by_word(layout.words), by_group(layout.groups), kept(layout.words);
  if (!storage.matrix.data || !by_word.data || !by_group.data || !kept.data) return false;
  for (int64_t item = begin; item < end; ++item) {
    const int64_t index = item % layout.batch;
    const int32_t* const labels = Item<int32_t>(job.inputs[1], index);
    for (int64_t copy = item / layout.batch; copy < layout.copies; copy += layout.slices) {
      const uint32_t* const masks =
          Item<uint32_t>(job.inputs[2], index) + copy * layout.groups * layout.words;
      __builtin_memset(by_word.data, 0, 4 * layout.words);
      __builtin_memset(by_group.data, 0, 4 * layout.groups);
      for (int64_t g = 0, k = 0; g < layout.groups; ++g)
        for (int64_t w = 0; w < layout.words; ++w, ++k)
          by_word.data[w] |= masks[k], by_group.data[g] |= masks[k];
      int64_t rows = 0, words = 0;
      for (int64_t w = 0; w < layout.words; ++w)
        kept.data[words] = w, words += by_word.data[w] != 0;
      for (int64_t r = 0; r < layout.rows; ++r) rows += by_group.data[layout.Group(labels[r])] != 0;

      const strips::Matrix matrix{storage.matrix.data, rows, words, strips::CountStrips(words)};
      for (int64_t r = 0, row = 0; r < layout.rows; ++r) {
        const int64_t group = layout.Group(labels[r]);
        if (!by_group.data[group]) continue;
        const uint32_t* const input = Item<uint32_t>(job.inputs[0], index) + r * layout.words;
        const uint32_t* const mask = masks + group * layout.words;
        matrix[matrix.strips - 1][row] = strips::Line{};
        for (int64_t k = 0; k < words; ++k)
          matrix.Word(row, k) = input[kept.data[k]] & mask[kept.data[k]];
        ++row;
      }
      const int64_t rank = ReduceRows(matrix, /*keep_rows=*/false, job.helpers);
      if (rank < 0) return false;
      Item<int32_t>(job.outputs[0], index)[copy] = rank;
    }
  }
  return true;
}

inline Plan MakePlan(const Job& job) {
  const Layout layout(job);
  const int64_t each = layout.rows * layout.rows * layout.words * (layout.copies / layout.slices);
  return eliminations::PlanFor(layout.batch * layout.slices, layout.InLanes(), each, layout.words);
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const Layout layout(job);
  const int64_t split = layout.InLanes() ? eliminations::EndOfLanes(begin, end) : begin;
  return RunInLanes(job, layout, begin, split) && RunInStrips(job, layout, split, end);
}

}  // namespace masked_ranks
}  // namespace
