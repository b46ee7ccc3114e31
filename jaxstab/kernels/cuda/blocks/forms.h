// Reduction of a quadratic form by a whole block. The first warp sums out 16 pairs of variables, as
// registers/forms.h does, and keeps their rows (a, b). Then all warps add every a bᵀ + b aᵀ at
// once.
#pragma once

#include "matrix.h"

namespace jaxstab {

// Below the form's own rows are 32 for the pairs, and one for the linear terms.
struct FormMatrix : BlockMatrix {
  __host__ __device__ explicit FormMatrix(const Job& job) : BlockMatrix(job, kWarp + 1) {}

  __device__ int Source(int slot) const { return rows + slot; }
  __device__ int Linear() const { return rows + kWarp; }
  // By symmetry, a row takes a if b has its bit, and b if a has.
  __device__ bool Takes(int row, int slot) const { return Bit(Source(slot ^ 1), row); }
};

// Copies a row to source `slot`, from `first_word` on, with the updates of the first `pending`
// sources. Lanes run across its words. Returns its first set column, or -1.
__device__ inline int KeepRow(const FormMatrix& matrix, int row, int slot, int pending,
                              int first_word) {
  const uint32_t takes = Ballot(Lane() < pending && matrix.Takes(row, Lane()));
  int column = -1;
  for (int start = first_word; start < matrix.words; start += kWarp) {
    const int w = start + Lane();
    uint32_t value = 0;
    if (w < matrix.words) {
      value = matrix(w, row);
#pragma unroll
      for (int k = 0; k < kWarp; ++k)
        if (takes >> k & 1) value ^= matrix(w, matrix.Source(k));
      matrix(w, matrix.Source(slot)) = value;
    }
    const uint32_t filled = Ballot(value);
    if (column < 0 && filled)
      column = 32 * (start + FirstBit(filled)) + FirstBit(From(FirstBit(filled), value));
  }
  return column;
}

// Sums out variables from `next` on, until the sources are full. Returns the first that is left.
__device__ inline int SumOutPairs(const FormMatrix& matrix, int next, GaussSum& sum) {
  // Fixed for the whole call, so that each word of the sources is written by one lane.
  const int first_word = next / 32;
  int slot = 0;
  for (; next < matrix.rows && slot < kWarp; ++next) {
    const bool alpha = matrix.Bit(matrix.Linear(), next);
    const int neighbour = KeepRow(matrix, next, slot, slot, first_word);
    if (neighbour < 0) {
      sum.TakeAlone(alpha);
      continue;
    }
    const bool beta = matrix.Bit(matrix.Linear(), neighbour);
    KeepRow(matrix, neighbour, slot + 1, slot, first_word);
    sum.TakePair(alpha, beta);
    __syncwarp();  // All lanes have read alpha and beta.
    for (int w = first_word + Lane(); w < matrix.words; w += kWarp) {
      const uint32_t a = matrix(w, matrix.Source(slot)), b = matrix(w, matrix.Source(slot + 1));
      matrix(w, matrix.Linear()) ^= (a & b) ^ (alpha ? b : 0) ^ (beta ? a : 0);
    }
    __syncwarp();  // The pair and the linear terms are complete.
    slot += 2;
  }
  return next;
}

template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) FormInBlock(Job job) {
  FormMatrix matrix(job);
  matrix.data = BlockStorage<kMemory>(job, matrix);
  uint32_t& first_left = shared_memory[0];
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    matrix.Load(job, index);
    for (int w = threadIdx.x / kWarp; w < matrix.words; w += blockDim.x / kWarp) {
      const int row = 32 * w + Lane();
      const uint32_t diagonal = row < matrix.rows ? matrix(w, row) & 1u << Lane() : 0;
      if (diagonal) matrix(w, row) ^= diagonal;
      const uint32_t linear = Ballot(diagonal);
      if (Lane() == 0) matrix(w, matrix.Linear()) = linear;
    }
    __syncthreads();  // The diagonal has moved to the linear terms.

    GaussSum sum;
    for (int next = 0;;) {
      if (threadIdx.x < kWarp) {
        next = SumOutPairs(matrix, next, sum);
        if (Lane() == 0) first_left = next;
      }
      __syncthreads();  // The pairs are ready.
      if ((next = first_left) == matrix.rows) break;
      const int top = next / kWarp * kWarp;
      for (int row = top + threadIdx.x; row < matrix.rows; row += blockDim.x) {
        uint32_t choice = 0;
#pragma unroll
        for (int slot = 0; slot < kWarp; ++slot)
          choice |= uint32_t{matrix.Takes(row, slot)} << slot;
        matrix.Choice(row) = choice;
      }
      matrix.AddChosen(matrix.Source(0), top, top / 32);
    }
    if (threadIdx.x == 0) sum.Write(job.Output() + 2 * index);
  }
}

}  // namespace jaxstab
