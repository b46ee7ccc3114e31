// Follows chains of stabilizers to and fro across a cut, as `follow_chains` in matrices.py says.
// One elimination prepares the cut. After it, each link of a chain costs a few sums of rows.
#pragma once

#include "eliminations.h"

namespace {
namespace chains {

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

// A span of rows [syndrome | stabilizer], with the row that starts at each column, or null.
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

struct Heads {
  const uint32_t** rows;
  int64_t count;
};

// One graph, and its four parties. The cut has the first two on side 0.
struct Cut {
  const uint32_t *graph, *parties;
  int64_t size, words;

  const uint32_t* Party(int party) const { return parties + party * words; }
  int SideOf(int64_t vertex) const { return HasBit(Party(2), vertex) || HasBit(Party(3), vertex); }

  // Row u is [the edges from u that cross the cut | u].
  void WriteCrossings(uint32_t* rows) const {
    for (int64_t u = 0; u < size; ++u, rows += 2 * words) {
      const uint32_t* const far = Party(2 - 2 * SideOf(u));
      for (int64_t w = 0; w < words; ++w)
        rows[w] = graph[u * words + w] & (far[w] | far[words + w]);
      for (int64_t w = 0; w < words; ++w) rows[words + w] = w == u / 32 ? 1u << u % 32 : 0;
    }
  }

  // The sum of the edges that cross a party's border from the vertices in `head`. It needs a whole
  // row of zeros, and leaves the second half zero.
  void WriteSyndrome(const uint32_t* head, const uint32_t* party, uint32_t* row) const {
    uint32_t *const from_outside = row, *const from_inside = row + words;
    for (int64_t w = 0; w < words; ++w) {
      for (uint32_t left = head[w] & ~party[w]; left; left &= left - 1)
        AddRow(from_outside, graph + (32 * w + __builtin_ctz(left)) * words, words);
      for (uint32_t left = head[w] & party[w]; left; left &= left - 1)
        AddRow(from_inside, graph + (32 * w + __builtin_ctz(left)) * words, words);
    }
    for (int64_t w = 0; w < words; ++w)
      row[w] = (from_outside[w] & party[w]) | (from_inside[w] & ~party[w]), from_inside[w] = 0;
  }
};

// What `follow_chains` gives for one stage and side.
struct Counts {
  int32_t heads, fresh, split, passed;
};

inline Counts Advance(const Cut& cut, int side, bool is_first, const Heads& heads, Span& span,
                      Heads& passed) {
  Counts counts{int32_t(heads.count), 0, 0, 0};
  for (int64_t k = 0; k < heads.count; ++k) {
    __builtin_memcpy(span.Blank() + cut.words, heads.rows[k], 4 * cut.words);
    counts.fresh += is_first || span.Insert() >= 0;
  }
  passed.count = 0;
  for (int64_t k = 0; k < heads.count && !Cancelled(); ++k) {
    uint32_t* const row = span.Blank();
    cut.WriteSyndrome(heads.rows[k], cut.Party(2 * side), row);
    const int64_t column = span.Insert();
    counts.split += column >= 0;
    if (column >= 32 * cut.words) passed.rows[passed.count++] = row + cut.words;
  }
  counts.passed = passed.count;
  return counts;
}

// Room for the spans and the heads of both sides. A span gains at most `size` rows.
struct Room {
  const Buffer<const uint32_t*> starts, heads;
  const Buffer<uint32_t> rows;

  Room(int64_t size, int64_t words)
      : starts(2 * 64 * words), heads(4 * size), rows(2 * (size + 1) * 2 * words) {}
};

inline void Follow(const Cut& cut, const uint32_t* reduced, const Room& room, int64_t stages,
                   Counts* counts, uint32_t* trail) {
  const int64_t size = cut.size, words = cut.words, columns = 64 * words;
  Span spans[2];
  Heads heads[2], next[2];
  for (int side = 0; side < 2; ++side) {
    spans[side] = {room.starts.data + side * columns,
                   room.rows.data + side * (size + 1) * 2 * words, words};
    heads[side] = {room.heads.data + side * size, 0};
    next[side] = {room.heads.data + (2 + side) * size, 0};
  }
  __builtin_memset(room.starts.data, 0, 2 * columns * sizeof(uint32_t*));
  for (int64_t u = 0; u < size; ++u) {
    const uint32_t* const row = reduced + u * 2 * words;
    const int64_t column = FirstBit(row, 2 * words);
    spans[0].starting_at[column] = spans[1].starting_at[column] = row;
    Heads& own = heads[cut.SideOf(u)];
    if (column >= 32 * words) own.rows[own.count++] = row + words;
  }

  __builtin_memset(counts, 0, 2 * stages * sizeof(Counts));
  for (int64_t stage = 0; stage < stages && heads[0].count + heads[1].count; ++stage) {
    for (int side = 0; side < 2; ++side)
      *counts++ = Advance(cut, side, stage == 0, heads[side], spans[side], next[1 - side]);
    for (int side = 0; side < 2; ++side) {
      const Heads spent = heads[side];
      heads[side] = next[side], next[side] = spent;
    }
  }

  __builtin_memset(trail, 0, 4 * size * words);
  for (int64_t u = 0; u < size; ++u)
    if (const uint32_t* const row = spans[0].starting_at[32 * words + u])
      __builtin_memcpy(trail + u * words, row + words, 4 * words);
}

inline Plan MakePlan(const Job& job) {
  const auto [batch, size, words, _] = job.inputs[0].shape;
  return eliminations::MakePlan<Operation::kReduceRows>({{{nullptr, 0, {batch, size, 2 * words}}}});
}

// Small graphs go a group at a time, so that they are reduced in lanes.
inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, size, words, _] = job.inputs[0].shape;
  const bool in_lanes = eliminations::FitsInLanes(Operation::kReduceRows, size, 2 * words);
  const int64_t most = in_lanes ? kLanes : 1, row_words = size * 2 * words;
  const Buffer<uint32_t> reduced(most * row_words);
  const Room room(size, words);
  if (!reduced.data || !room.starts.data || !room.heads.data || !room.rows.data) return false;
  auto cut_of = [&](int64_t index) {
    const Array& graphs = job.inputs[0];
    return Cut{Item<uint32_t>(graphs, index), Item<uint32_t>(job.inputs[1], index), graphs.shape[1],
               graphs.shape[2]};
  };
  for (int64_t first = begin; first < end; first += most) {
    const int64_t count = Min(most, end - first);
    for (int k = 0; k < count; ++k) cut_of(first + k).WriteCrossings(reduced.data + k * row_words);
    const Array group{reduced.data, 4 * row_words, {count, size, 2 * words}};
    if (!eliminations::Run<Operation::kReduceRows>({{group}, {group}, job.helpers}, 0, count))
      return false;
    for (int k = 0; k < count; ++k)
      Follow(cut_of(first + k), reduced.data + k * row_words, room, job.outputs[0].shape[1],
             Item<Counts>(job.outputs[0], first + k), Item<uint32_t>(job.outputs[1], first + k));
  }
  return true;
}

}  // namespace chains
}  // namespace
