// Layers on a ring, by a whole block, in shared or global memory. Threads run across the sites.
#pragma once

#include <type_traits>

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
__device__ inline void MapPairs(const RingMatrix& ring, const uint32_t* steps, const Job& job) {
  for (int site = threadIdx.x; site < ring.sites; site += blockDim.x) {
    const uint32_t maps = RingStep{steps[site]}.Maps();
    const int next = RingStep{steps[site]}.Partner(site, job);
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

// A mixed state also has a copy of the pivot's column, and the mask of its logical rows.
struct MixedRingMatrix : RingMatrix {
  using RingMatrix::RingMatrix;

  __host__ __device__ int WorkingWords() const { return words + words / 2; }
  __device__ uint32_t& Column(int word) const { return shared_memory[word]; }
  __device__ uint32_t& Logical(int word) const { return shared_memory[words + word]; }

  // The first row in the copy that is, or is not, a stabilizer; or -1.
  __device__ int FirstRow(bool is_stabilizer) const {
    for (int w = 0; w < words; ++w) {
      const uint32_t stabilizers = w < words / 2 ? ~Logical(w) : 0;
      if (const uint32_t found = Column(w) & (is_stabilizer ? stabilizers : ~stabilizers))
        return 32 * w + FirstBit(found);
    }
    return -1;
  }
};

// One of the four requests of a site. See `sweep_ring` in circuits.py.
__device__ inline void ChangeMixed(const MixedRingMatrix& ring, int at, int request) {
  const int side = request == 2, half = ring.words / 2;
  const bool forgets = request == 1 || request == 2;
  for (int w = threadIdx.x; w < ring.words; w += blockDim.x) ring.Column(w) = ring(side, w, at);
  __syncthreads();  // The column is copied, and the last change to the mask is complete.
  int pivot = ring.FirstRow(true);
  if (pivot < 0 && !forgets) pivot = ring.FirstRow(false);
  const int word = max(pivot, 0) / 32, pair = word % half;
  const uint32_t bit = 1u << pivot % 32u;
  for (int site = threadIdx.x; pivot >= 0 && site < ring.sites; site += blockDim.x) {
    for (int column = 0; column < 2; ++column) {
      const bool hit = ring(column, word, site) & bit;
      for (int w = 0; hit && w < ring.words; ++w) ring(column, w, site) ^= ring.Column(w);
      uint32_t &first = ring(column, pair, site), &second = ring(column, half + pair, site);
      first = site == at && column != side ? first | bit : first & ~bit;
      second = forgets && hit ? second | bit : second & ~bit;
    }
  }
  __syncthreads();  // The matrix is complete, and the copy and the mask are no longer read.
  if (pivot >= 0 && threadIdx.x == 0)
    ring.Logical(pair) = forgets ? ring.Logical(pair) | bit : ring.Logical(pair) & ~bit;
}

template <class Matrix, Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) RingInBlock(Job job) {
  constexpr bool kIsMixed = std::is_same_v<Matrix, MixedRingMatrix>;
  Matrix ring(job);
  ring.data = BlockStorage<kMemory>(job, ring);
  const int size = 2 * ring.words * ring.sites;
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    for (int place = threadIdx.x; place < size; place += blockDim.x)
      ring.InInputOrder(place) = job.Input()[index * size + place];
    // One thread owns the mask's changes, and so its loading and storing too.
    if constexpr (kIsMixed)
      for (int w = 0; threadIdx.x == 0 && w < ring.words / 2; ++w)
        ring.Logical(w) = job.Item<uint32_t>(3, index)[w];
    __syncthreads();  // The ring is loaded.
    const int layers = job.Length(1);
    const uint32_t* steps = job.Input(1) + index * layers * ring.sites;
    for (int layer = 0; layer < layers; ++layer, steps += ring.sites) {
      MapPairs(ring, steps, job);
      __syncthreads();  // All pairs are mapped.
      for (int start = 0; start < ring.sites; start += kWarp) {
        const int site = start + Lane();
        const RingStep own{site < ring.sites ? steps[site] : 0};
        uint32_t waiting = Ballot(kIsMixed ? own.Requests() : own.Pivots());
        for (; waiting; waiting &= waiting - 1) {
          const int at = start + FirstBit(waiting);
          if constexpr (kIsMixed) {
            for (uint32_t left = RingStep{steps[at]}.Requests(); left; left &= left - 1)
              ChangeMixed(ring, at, FirstBit(left));
          } else {
            PivotOn(ring, at);
          }
        }
      }
      __syncthreads();  // The layer is complete.
    }
    for (int place = threadIdx.x; place < size; place += blockDim.x)
      job.Output()[index * size + place] = ring.InInputOrder(place);
    if constexpr (kIsMixed)
      for (int w = 0; threadIdx.x == 0 && w < ring.words / 2; ++w)
        job.Output(1)[index * (ring.words / 2) + w] = ring.Logical(w);
  }
}

}  // namespace jaxstab
