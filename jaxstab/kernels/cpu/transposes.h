// The transpose of a matrix of bits, with one of its 32×32 blocks in each lane.
#pragma once

#include "vector.h"

namespace {
namespace transposes {

// Exchanges off-diagonal quarters, at the scales that lie within kCount rows, kStep apart.
template <int kCount, int kStep> void FlipQuarters(Vector* rows) {
  Vector held[kCount];
  for (int k = 0; k < kCount; ++k) held[k] = rows[k * kStep];
#pragma GCC unroll 3
  for (int span = kCount / 2; span; span /= 2) {
    const uint32_t shift = span * kStep, low = ~0u / ((1u << shift) + 1);
#pragma GCC unroll 4
    for (int k = 0; k < kCount; k = (k + span + 1) & ~span) {
      const Vector change = (held[k] >> shift ^ held[k + span]) & low;
      held[k] ^= change << shift;
      held[k + span] ^= change;
    }
  }
  for (int k = 0; k < kCount; ++k) rows[k * kStep] = held[k];
}

// In two passes, whose rows fit in registers.
inline void FlipBlocks(Vector (&rows)[32]) {
  for (int k = 0; k < 8; ++k) FlipQuarters<4, 8>(rows + k);
  for (int k = 0; k < 32; k += 8) FlipQuarters<8, 1>(rows + k);
}

struct Rows {
  uint32_t* data;
  int64_t count, stride;
};

// Calls move(stored, held) on the words of one block that lie inside the matrix.
template <class Move>
void PairUp(const Rows matrix, int64_t band, int64_t word, uint32_t* lane, Move move) {
  uint32_t* const corner = matrix.data + 32 * band * matrix.stride + word;
  const int64_t count = matrix.count - 32 * band;
  if (count >= 32) {
#pragma GCC unroll 32
    for (int k = 0; k < 32; ++k) move(corner[k * matrix.stride], lane[k * kLanes]);
  } else {
    for (int k = 0; k < 32; ++k) {
      uint32_t outside = 0;
      move(k < count ? corner[k * matrix.stride] : outside, lane[k * kLanes]);
    }
  }
}

// Each has as many columns as the other has rows.
inline void TransposeBits(const Rows from, const Rows to) {
  const int64_t down = CountWords(from.count), across = CountWords(to.count);
  Vector rows[32] = {};
  uint32_t* const lanes = reinterpret_cast<uint32_t*>(rows);
  for (int64_t first = 0, i = 0, j = 0; first < down * across; first += kLanes) {
    const int blocks = Min(kLanes, down * across - first);
    int64_t bands[kLanes], words[kLanes];
    for (int lane = 0; lane < blocks; ++lane) {
      bands[lane] = i, words[lane] = j;
      if (++j == across) ++i, j = 0;
    }
    if (words[0] + kLanes <= across && 32 * bands[0] + 32 <= from.count) {
      const uint32_t* const corner = from.data + 32 * bands[0] * from.stride + words[0];
      for (int k = 0; k < 32; ++k)
        __builtin_memcpy(rows + k, corner + k * from.stride, kVectorBytes);
    } else {
      for (int lane = 0; lane < blocks; ++lane)
        PairUp(from, bands[lane], words[lane], lanes + lane,
               [](uint32_t stored, uint32_t& held) { held = stored; });
    }
    FlipBlocks(rows);
    for (int lane = 0; lane < blocks; ++lane)
      PairUp(to, words[lane], bands[lane], lanes + lane,
             [](uint32_t& stored, uint32_t held) { stored = held; });
  }
}

inline Rows RowsOf(const Array& array, int64_t index) {
  return {Item<uint32_t>(array, index), array.shape[1], array.shape[2]};
}

inline Plan MakePlan(const Job& job) {
  return {job.inputs[0].shape[0], ChunkOf(2 * job.inputs[0].item_bytes), 1};
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  for (int64_t index = begin; index < end; ++index)
    TransposeBits(RowsOf(job.inputs[0], index), RowsOf(job.outputs[0], index));
  return true;
}

}  // namespace transposes
}  // namespace
