// Layers on a ring, by a whole block, in shared or global memory. Threads run across the sites.
#pragma once

#include "matrix.h"

namespace jaxstab {

// Stored as the input is, but with an odd stride.
struct RingMatrix {
  int sites, words, stride;
  uint32_t* data = nullptr;

  __host__ __device__ explicit RingMatrix(const Job& job)
      : sites(job.rows), words(job.words), stride(job.rows | 1) {}

  __host__ __device__ int64_t StoredWords() const { return int64_t{2} * words * stride; }
  __host__ __device__ int WorkingWords() const { return 0; }

  __device__ uint32_t& operator()(int column, int word, int site) const {
    return data[(column * words + word) * stride + site];
  }
  __device__ uint32_t& InInputOrder(int place) const {
    return data[place / sites * stride + place % sites];
  }
};

// The thread of a pair's first site maps both, so no copy is needed.
__device__ inline void MapPairs(const RingMatrix& ring, const uint32_t* steps) {
  for (int site = threadIdx.x; site < ring.sites; site += blockDim.x) {
    const uint32_t maps = RingStep{steps[site]}.Maps();
    const int next = site + 1 < ring.sites ? site + 1 : 0;
    for (int w = 0; maps && w < ring.words; ++w) {
      const uint32_t own[4] = {ring(0, w, site), ring(1, w, site), ring(0, w, next),
                               ring(1, w, next)};
      const uint32_t other[4] = {own[2], own[3], own[0], own[1]};
#pragma unroll
      for (int column = 0; column < 2; ++column) {
        ring(column, w, site) = MapWord(maps, column, own);
        ring(column, w, next) = MapWord(maps >> 8, column, other);
      }
    }
  }
}

// The first word of a site's column 0 that is not zero, or -1.
__device__ inline int FirstWord(const RingMatrix& ring, int site) {
  for (int start = 0; start < ring.words; start += kWarp) {
    const int w = start + Lane();
    if (const uint32_t filled = Ballot(w < ring.words && ring(0, w, site)))
      return start + FirstBit(filled);
  }
  return -1;
}

__device__ inline void PivotOn(const RingMatrix& ring, int pivot) {
  const int first = FirstWord(ring, pivot);
  if (first < 0) return;
  const uint32_t bit = LowestBit(ring(0, first, pivot));
  for (int site = threadIdx.x; site < ring.sites; site += blockDim.x) {
    const bool hit[2] = {site != pivot && ring(0, first, site) & bit,
                         bool(ring(1, first, site) & bit)};
    for (int w = first; (hit[0] || hit[1]) && w < ring.words; ++w) {
      const uint32_t added = ring(0, w, pivot);
      if (added && hit[0]) ring(0, w, site) ^= added;
      if (added && hit[1]) ring(1, w, site) ^= added;
    }
    if (site == pivot) ring(1, first, site) |= bit;
  }
  __syncthreads();  // The pivot's column has been read, and the next pivot's is complete.
  // Until the layer ends, only its own thread uses this column again.
  if (threadIdx.x == pivot % blockDim.x)
    for (int w = first; w < ring.words; ++w) ring(0, w, pivot) = 0;
}

template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) RingInBlock(Job job) {
  RingMatrix ring(job);
  ring.data = BlockStorage<kMemory>(job, ring);
  const int size = 2 * ring.words * ring.sites;
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    for (int place = threadIdx.x; place < size; place += blockDim.x)
      ring.InInputOrder(place) = job.Input()[index * size + place];
    __syncthreads();  // The ring is loaded.
    const uint32_t* steps = job.Input(1) + index * job.layers * ring.sites;
    for (int layer = 0; layer < job.layers; ++layer, steps += ring.sites) {
      MapPairs(ring, steps);
      __syncthreads();  // All pairs are mapped.
      for (int start = 0; start < ring.sites; start += kWarp) {
        const int site = start + Lane();
        uint32_t waiting = Ballot(site < ring.sites && RingStep{steps[site]}.Pivots());
        for (; waiting; waiting &= waiting - 1) PivotOn(ring, start + FirstBit(waiting));
      }
      __syncthreads();  // The layer is complete.
    }
    for (int place = threadIdx.x; place < size; place += blockDim.x)
      job.Output()[index * size + place] = ring.InInputOrder(place);
  }
}

}  // namespace jaxstab
