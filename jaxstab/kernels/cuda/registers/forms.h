// Reduction of a quadratic form in registers. A warp holds a form, and each lane every 32nd row.
//
// Each variable in turn is summed out together with its first neighbour. With their rows a and b,
// adding a bᵀ + b aᵀ also clears both variables from the matrix and from the linear terms.
#pragma once

#include "rows.h"

namespace jaxstab {

template <int kWords>
__device__ __forceinline__ void LoadSquare(const Job& job, int64_t index,
                                           uint32_t (&rows)[kWords][kWords]) {
#pragma unroll
  for (int r = 0; r < kWords; ++r) {
    const int row = kWarp * r + Lane(), words = row < job.rows ? job.words : 0;
#pragma unroll
    for (int w = 0; w < kWords; ++w)
      rows[r][w] = w < words ? job.Input()[(index * job.rows + row) * job.words + w] : 0;
  }
}

template <int kWords>
__global__ void __launch_bounds__(kRegisterThreads) FormInRegisters(Job job) {
  const int64_t index = ThreadInGrid() / kWarp;
  if (index >= job.batch) return;
  const uint32_t own_bit = 1u << Lane();
  uint32_t rows[kWords][kWords], linear[kWords];
  LoadSquare(job, index, rows);
#pragma unroll
  for (int r = 0; r < kWords; ++r) {
    linear[r] = Ballot(rows[r][r] & own_bit);
    rows[r][r] &= ~own_bit;
  }

  GaussSum sum;
#pragma unroll
  for (int top = 0; top < kWords; ++top) {
    // Rows and words before `top` are finished.
#pragma unroll 1
    while (true) {
      uint32_t edges = 0;
#pragma unroll
      for (int w = top; w < kWords; ++w) edges |= rows[top][w];
      const uint32_t connected = Ballot(edges);
      if (!connected) break;

      const int owner = FirstBit(connected);
      const uint32_t alpha = BitMask(linear[top], owner);
      uint32_t a[kWords] = {}, b[kWords] = {}, beta = 0;
#pragma unroll
      for (int w = top; w < kWords; ++w) a[w] = From(owner, rows[top][w]);
      AtFirstWord(a, top, [&](int r) {
        const int neighbour = FirstBit(a[r]);
        beta = BitMask(linear[r], neighbour);
#pragma unroll
        for (int w = top; w < kWords; ++w) b[w] = From(neighbour, rows[r][w]);
      });

      sum.TakePair(alpha, beta);
#pragma unroll
      for (int r = top; r < kWords; ++r) {
        linear[r] ^= (a[r] & b[r]) ^ (alpha & b[r]) ^ (beta & a[r]);
        const uint32_t takes_a = BitMask(b[r], Lane()), takes_b = BitMask(a[r], Lane());
#pragma unroll
        for (int w = top; w < kWords; ++w) rows[r][w] ^= (takes_a & a[w]) ^ (takes_b & b[w]);
      }
    }
    sum.TakeAlone(linear[top]);
  }
  if (Lane() == 0) sum.Write(job.Output() + 2 * index);
}

}  // namespace jaxstab
