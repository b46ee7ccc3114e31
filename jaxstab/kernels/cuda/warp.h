// What all kernels share. Each warp primitive is called by all 32 lanes, at one place in the code.
#pragma once

#include "job.h"

extern __shared__ __align__(16) uint32_t shared_memory[];

namespace jaxstab {

constexpr int kWarp = 32;
constexpr uint32_t kAllLanes = 0xFFFFFFFF;
constexpr uint32_t kNone = 0xFFFFFFFF;  // in place of a column

__device__ inline int Lane() { return threadIdx.x % kWarp; }
__device__ inline int Warp() { return threadIdx.x / kWarp; }
__device__ inline int Warps() { return blockDim.x / kWarp; }
__device__ inline int64_t ThreadInGrid() { return int64_t{blockIdx.x} * blockDim.x + threadIdx.x; }
__device__ inline uint32_t Ballot(bool vote) { return __ballot_sync(kAllLanes, vote); }

// The value in lane `owner` of this thread's team, which is a run of `team` lanes.
__device__ inline uint32_t From(int owner, uint32_t value, int team = kWarp) {
  return __shfl_sync(kAllLanes, value, owner, team);
}

__device__ inline uint32_t LowestBit(uint32_t word) { return word & -word; }
__device__ inline int FirstBit(uint32_t word) { return __ffs(word) - 1; }
// All ones if the bit is set, and otherwise zero.
__device__ inline uint32_t BitMask(uint32_t word, int bit) {
  return int32_t(word << (31 - bit)) >> 31;
}

__device__ inline uint32_t WarpMinimum(uint32_t value) {
#pragma unroll
  for (int apart = 1; apart < kWarp; apart *= 2) value = min(value, From(Lane() ^ apart, value));
  return value;
}

// The sum over GF(2).
__device__ inline uint32_t WarpSum(uint32_t value) {
#pragma unroll
  for (int apart = 1; apart < kWarp; apart *= 2) value ^= From(Lane() ^ apart, value);
  return value;
}

// The least `value` in the block, for every thread. `offers` has a word for each warp, and must not
// be used again before the next barrier.
__device__ inline uint32_t BlockMinimum(uint32_t value, uint32_t* offers) {
  value = WarpMinimum(value);
  if (Lane() == 0) offers[Warp()] = value;
  __syncthreads();  // Every warp has made its offer.
  return WarpMinimum(Lane() < Warps() ? offers[Lane()] : kNone);
}

// Keeps the loads of these values ahead of all their uses, so that their latencies overlap. The
// compiler would put each load just before its use.
template <int kCount>
__device__ __forceinline__ void FinishLoading(uint32_t (&values)[kCount]) {
  asm volatile("" ::: "memory");
#pragma unroll
  for (int k = 0; k < kCount; ++k) asm volatile("" : "+r"(values[k]));
}

// One instruction loads or stores all four.
struct alignas(16) FourWords {
  uint32_t at[4];
};

__host__ __device__ constexpr int64_t RoundUp(int64_t size, int step) {
  return (size + step - 1) / step * step;
}

// Σ_x (-1)^Q(x), as the variables of Q are summed out. portable/forms.py derives the step.
struct GaussSum {
  int rank = 0;
  bool negative = false, zero = false;

  __device__ void TakeAlone(bool linear) { zero |= linear; }
  __device__ void TakePair(bool alpha, bool beta) { rank += 2, negative ^= alpha && beta; }
  __device__ void Write(uint32_t* output) const {
    output[0] = rank;
    output[1] = zero ? 0 : negative ? -1 : 1;
  }
};

// What one site of a ring does in one layer. `sweep_ring` in circuits.py gives the rules.
struct RingStep {
  uint32_t bits;

  __device__ uint32_t Maps() const { return bits & 0xFFFF; }
  // Bit 0 pivots. The other three are for mixed states.
  __device__ uint32_t Requests() const { return bits >> 16 & 15; }
  __device__ bool Pivots() const { return Requests() & 1; }
  __device__ int Partner(int site, const Job& job) const {
    return site + job.Item<int32_t>(2, 0)[bits >> 20];
  }
};

// A word of a site's new column, from that word of its own two columns and of its partner's two.
__device__ inline uint32_t MapWord(uint32_t map, int column, const uint32_t (&old)[4]) {
  uint32_t sum = old[column];
#pragma unroll
  for (int k = 0; k < 4; ++k) sum ^= BitMask(map, 4 * column + k) & old[k];
  return sum;
}

}  // namespace jaxstab
