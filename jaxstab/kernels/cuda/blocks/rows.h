// Row reduction by a whole block. The first warp finds the pivots of the next panel of 32 rows,
// while the other warps clear those of this panel from all other rows.
#pragma once

#include "panel.h"

namespace jaxstab {

// More warps would not update faster, and would leave the search too few registers.
constexpr int kMostRowsThreads = 512;

struct RowsMatrix : BlockMatrix {
  __host__ __device__ explicit RowsMatrix(const Job& job) : BlockMatrix(job, 0) {}
};

// Writes the reduced rows if kKeepRows, and otherwise the rank.
template <Memory kMemory, bool kKeepRows>
__global__ void __launch_bounds__(kMostRowsThreads, 1) RowsInBlock(Job job) {
  RowsMatrix matrix(job);
  matrix.data = BlockStorage<kMemory>(job, matrix);
  Panel* panels = reinterpret_cast<Panel*>(shared_memory);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    matrix.Load(job, index, threadIdx.x, blockDim.x);
    __syncthreads();  // The matrix is loaded.

    // Each turn uses one panel and finds the next. An empty one stands before the first.
    int rank = 0, count = 0;
    FullWords full;
    for (int turn = 0, lead = 0; count || lead < matrix.rows; turn ^= 1) {
      const Panel& panel = panels[turn];
      Panel& next = panels[turn ^ 1];
      if (count) {
        BuildChoiceTable(panel);
        AddChosen(
            matrix, panel.top, kKeepRows ? 0 : lead + kWarp, panel.first_word, lead,
            [&](int row) { return ChooseRows(matrix, row, panel); },
            [&] { FindPivots(matrix, lead, full, next); });
      } else {
        if (Warp() == 0)
          for (int top = lead; top < matrix.rows; top += kWarp)
            if (FindPivots(matrix, top, full, next)) break;
        __syncthreads();  // The next panel is ready.
      }
      if (lead >= matrix.rows) break;
      count = next.count, lead = next.top + kWarp, rank += count;
      if (!kKeepRows && lead >= matrix.rows) break;
    }
    if (kKeepRows) matrix.Store(job, index, threadIdx.x, blockDim.x);
    else if (threadIdx.x == 0) job.Output()[index] = rank;
    if (kKeepRows) __syncthreads();  // The next matrix may take this one's place.
  }
}

}  // namespace jaxstab
