// Row reduction in registers. A team of lanes holds a matrix, and deals its rows out in turn.
//
// Registers cannot be indexed at run time. So every loop over them is unrolled, and the word that
// holds a pivot is found by branching, which also skips the zero words before it.
#pragma once

#include "../warp.h"

namespace jaxstab {

constexpr int kRegisterThreads = 64;

// Calls found(w) for the first word from `top` on that is not zero, if any, with w a constant.
// A loop that left early would reach `found` with an index that is known only at run time.
template <int kFirst = 0, int kWords, class Found>
__device__ __forceinline__ void AtFirstWord(const uint32_t (&row)[kWords], int top, Found found) {
  if constexpr (kFirst < kWords) {
    if (kFirst >= top && row[kFirst]) found(kFirst);
    else AtFirstWord<kFirst + 1>(row, top, found);
  }
}

// Adds `pivot` to each row from `top` on that has its lowest bit, which is in word `first`.
template <int kRows, int kWords>
__device__ __forceinline__ void ClearPivot(uint32_t (&rows)[kRows][kWords], int top,
                                           const uint32_t (&pivot)[kWords], int first) {
  // A product moves that bit to the sign, on a unit that the bit operations leave idle.
  const uint32_t to_sign = __brev(LowestBit(pivot[first]));
#pragma unroll
  for (int r = 0; r < kRows; ++r) {
    if (r < top) continue;
    const uint32_t hit = int32_t(rows[r][first] * to_sign) >> 31;
#pragma unroll
    for (int w = 0; w < kWords; ++w)
      if (w >= first) rows[r][w] ^= hit & pivot[w];
  }
}

template <int kRows, int kWords>
__device__ __forceinline__ void RotateRows(uint32_t (&rows)[kRows][kWords]) {
#pragma unroll
  for (int w = 0; w < kWords; ++w) {
    const uint32_t first = rows[0][w];
#pragma unroll
    for (int r = 0; r < kRows; ++r) rows[r][w] = r + 1 < kRows ? rows[(r + 1) % kRows][w] : first;
  }
}

// Each lane has kRows rows. Writes the reduced rows if kKeepRows, and otherwise the rank.
template <int kTeam, int kRows, int kWords, bool kKeepRows>
__global__ void __launch_bounds__(kRegisterThreads) RowsInRegisters(Job job) {
  const int member = threadIdx.x % kTeam;
  const int64_t index = ThreadInGrid() / kTeam;
  // Padding comes first, where it is skipped. Teams past the batch take part in shuffles, on zeros.
  const int padding = kTeam * kRows - job.rows;
  const auto for_each_word = [&](auto visit) {
#pragma unroll
    for (int r = 0; r < kRows; ++r) {
      const int row = r * kTeam + member - padding;
      const int words = index < job.batch && row >= 0 ? job.words : 0;
#pragma unroll
      for (int w = 0; w < kWords; ++w)
        if (w < words) visit(r, w, (index * job.rows + row) * job.words + w);
    }
  };
  uint32_t rows[kRows][kWords] = {};
  for_each_word([&](int r, int w, int64_t place) { rows[r][w] = job.Input()[place]; });

  // A rank ignores finished rows, so each turn has its own code. Otherwise all turns share theirs.
  int rank = 0;
#pragma unroll(kKeepRows ? 1 : kRows)
  for (int turn = 0; turn < kRows; ++turn) {
    const int top = kKeepRows ? 0 : turn;
#pragma unroll 1
    for (int owner = max(0, padding - turn * kTeam); owner < kTeam; ++owner) {
      uint32_t pivot[kWords];
#pragma unroll
      for (int w = 0; w < kWords; ++w) pivot[w] = From(owner, rows[top][w], kTeam);
      AtFirstWord(pivot, 0, [&](int first) { ClearPivot(rows, top, pivot, first), ++rank; });
      // The pivot row has just cleared itself.
#pragma unroll
      for (int w = 0; w < kWords; ++w)
        if (kKeepRows && member == owner) rows[top][w] = pivot[w];
    }
    if (kKeepRows) RotateRows(rows);
  }

  if (kKeepRows)
    for_each_word([&](int r, int w, int64_t place) { job.Output()[place] = rows[r][w]; });
  else if (member == 0 && index < job.batch) job.Output()[index] = rank;
}

}  // namespace jaxstab
