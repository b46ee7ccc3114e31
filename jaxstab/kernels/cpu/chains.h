// Follows chains of stabilizers to and fro across a cut, as algebra/chains.py says. Each link of a
// chain costs a few sums of rows.
#pragma once

#include "span.h"

namespace {
namespace chains {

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
  return {batch, ChunkOf(size * size * words), 1};
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, size, words, _] = job.inputs[0].shape;
  const Room room(size, words);
  if (!room.starts.data || !room.heads.data || !room.rows.data) return false;
  for (int64_t index = begin; index < end; ++index) {
    auto input = [&](int k) { return Item<uint32_t>(job.inputs[k], index); };
    Follow({input(0), input(1), size, words}, input(2), room, job.outputs[0].shape[1],
           Item<Counts>(job.outputs[0], index), Item<uint32_t>(job.outputs[1], index));
  }
  return true;
}

}  // namespace chains
}  // namespace
