// Row reduction by a whole block. The first warp finds the pivots of a panel of 32 rows, and then
// all warps clear them from the other rows in one pass.
#pragma once

#include "matrix.h"

namespace jaxstab {

struct Panel {
  // A pivot's place, and the rows of the panel that add up to its reduced row.
  struct alignas(16) Pivot {
    uint32_t word, bit, combination;
  };
  Pivot pivots[kWarp];  // in the order of their words
  int top, count;
};
static_assert(sizeof(Panel) <= 4 * BlockMatrix::kNoteWords);

struct RowsMatrix : BlockMatrix {
  __host__ __device__ explicit RowsMatrix(const Job& job) : BlockMatrix(job, 0) {}
};

// Gauss-Jordan with a lane for each row of the panel at `top`. It changes no row, but records
// their combinations, and so reads only as far as the last pivot. Returns the number of pivots.
__device__ inline int FindPivots(const BlockMatrix& matrix, int top, Panel& panel) {
  constexpr int kSlice = BlockMatrix::kSlice;
  const int row = top + Lane();
  Panel::Pivot own{0, 0, 1u << Lane()};
  int count = 0, slot = 0;
  for (int slice = 0; slice < matrix.words && count < kWarp; slice += kSlice) {
    uint32_t any = 0;
#pragma unroll
    for (int w = 0; w < kSlice; ++w) any |= matrix(slice + w, row);
    if (!Ballot(any)) continue;

#pragma unroll 1
    for (int w = slice; w < slice + kSlice && count < kWarp; ++w) {
      uint32_t value = count ? 0 : matrix(w, row);
      if (count) {
#pragma unroll
        for (int k = 0; k < kWarp; ++k) value ^= BitMask(own.combination, k) & matrix(w, top + k);
      }
      for (uint32_t able; (able = Ballot(value && !own.bit)); ++count) {
        const int owner = FirstBit(able);
        const uint32_t pivot = From(owner, value), combination = From(owner, own.combination);
        if (Lane() == owner) own.word = w, own.bit = LowestBit(pivot), slot = count;
        else if (value & LowestBit(pivot)) value ^= pivot, own.combination ^= combination;
      }
    }
  }
  if (own.bit) panel.pivots[slot] = own;
  matrix.Choice(row) = own.combination ^ 1u << Lane();
  return count;
}

// The rows of the panel whose sum clears all its pivot columns from another row.
__device__ inline uint32_t ChooseRows(const BlockMatrix& matrix, int row, const Panel& panel) {
  uint32_t choice = 0, word = ~0u, value = 0;
  for (int slot = 0; slot < panel.count; ++slot) {
    const Panel::Pivot pivot = panel.pivots[slot];
    if (pivot.word != word) value = matrix(word = pivot.word, row);
    if (value & pivot.bit) choice ^= pivot.combination;
  }
  return choice;
}

// Writes the reduced rows if kKeepRows, and otherwise the rank.
template <Memory kMemory, bool kKeepRows>
__global__ void __launch_bounds__(kMostBlockThreads, 1) RowsInBlock(Job job) {
  RowsMatrix matrix(job);
  matrix.data = BlockStorage<kMemory>(job, matrix);
  Panel& panel = *reinterpret_cast<Panel*>(shared_memory);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    matrix.Load(job, index);
    int rank = 0;
    for (int top = 0;; top += kWarp) {
      if (threadIdx.x < kWarp) {
        int count = 0;
        while (top < matrix.rows && !(count = FindPivots(matrix, top, panel))) top += kWarp;
        if (Lane() == 0) panel.top = top, panel.count = count;
      }
      __syncthreads();  // The panel is ready.
      if (panel.count == 0) break;
      top = panel.top, rank += panel.count;
      const int first_row = kKeepRows ? 0 : top + kWarp;
      for (int row = first_row + threadIdx.x; row < matrix.rows; row += blockDim.x)
        if (row < top || row >= top + kWarp) matrix.Choice(row) = ChooseRows(matrix, row, panel);
      matrix.AddChosen(top, first_row, panel.pivots[0].word);
    }
    if (kKeepRows) matrix.Store(job, index);
    else if (threadIdx.x == 0) job.Output()[index] = rank;
    if (kKeepRows) __syncthreads();  // The next matrix may take this one's place.
  }
}

}  // namespace jaxstab
