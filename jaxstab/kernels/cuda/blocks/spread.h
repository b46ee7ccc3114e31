// Eliminations in which many blocks share each matrix, for batches too small to fill a GPU.
//
// Blocks cannot wait for each other, so each step is a launch of its own. The first loads the
// matrices into scratch memory. Then each panel takes two: one finds 32 sources, and one adds them
// to the rows, with a block for each tile of a band of rows and a chunk of words. The last step
// writes the results. In no step does a block touch a word that another block writes.
#pragma once

#include "forms.h"
#include "panel.h"

namespace jaxstab {

constexpr int kBandRows = 256;

// What one step leaves for the next. It lies after each matrix.
struct Progress {
  GaussSum sum;    // of which a row reduction uses only the rank
  int top;         // the first row that takes sources
  int first_word;  // the first word of the sources that is not zero
  int next;        // of a form: the first variable that is left
};

// It has the spare rows of a form, which hold the sources of a row reduction too.
struct SpreadMatrix : FormMatrix {
  enum Stage { kLoad, kFind, kAdd, kStore };

  int bands, chunks;

  __host__ __device__ explicit SpreadMatrix(const Job& job)
      : FormMatrix(job), bands(RoundUp(rows, kBandRows) / kBandRows),
        chunks(RoundUp(words, kChunk) / kChunk) {}

  __host__ __device__ int64_t StoredWords() const {
    return FormMatrix::StoredWords() + sizeof(Progress) / 4;
  }
  __host__ __device__ int Steps() const { return 2 + 2 * (rows / kWarp); }
  __host__ __device__ Stage StageOf(int step) const {
    if (step == 0) return kLoad;
    if (step == Steps() - 1) return kStore;
    return step % 2 ? kFind : kAdd;
  }
  __device__ Progress& progress() const {
    return *reinterpret_cast<Progress*>(data + FormMatrix::StoredWords());
  }
};

// This block's matrix, and its place among the blocks that share that matrix.
struct Share {
  int blocks, block;
  int64_t index;
  SpreadMatrix matrix;

  __device__ explicit Share(const Job& job)
      : blocks(gridDim.x / uint32_t(job.batch)), block(blockIdx.x % blocks),
        index(blockIdx.x / blocks), matrix(job) {
    matrix.data = job.scratch + index * matrix.StoredWords();
  }
  __device__ int Thread() const { return block * blockDim.x + threadIdx.x; }
  __device__ int Threads() const { return blocks * blockDim.x; }

  __device__ void Load(const Job& job) const {
    matrix.Load(job, index, Thread(), Threads());
    if (Thread() == 0) matrix.progress() = {};
  }

  // Adds to this block's tile the sources that choose(row) gives.
  template <class Choose>
  __device__ void AddToTile(Choose choose) const {
    const int top = matrix.progress().top, first_word = matrix.progress().first_word;
    const int band_top = top + block / matrix.chunks * kBandRows;
    const int start = first_word + block % matrix.chunks * kChunk;
    if (band_top >= matrix.rows || start >= matrix.words) return;
    matrix.BuildTables(matrix.Source(0), start, Warp(), Warps());
    __syncthreads();  // The tables are complete.
    const int row = band_top + threadIdx.x;
    if (row < matrix.rows) matrix.AddToRow(row, choose(row), start, 0, kChunk);
  }
};

// Every block finds the same pivots, and then takes its share of the choices and of the sources.
__device__ inline void FindPanel(const Share& share, int top, int first_row) {
  const SpreadMatrix& matrix = share.matrix;
  Panel& panel = *reinterpret_cast<Panel*>(shared_memory);
  FullWords none;
  if (Warp() == 0) FindPivots(matrix, top, none, panel);
  // Meanwhile, keep the panel's rows, since the next step changes them.
  else
    for (int w = share.block * (Warps() - 1) + Warp() - 1; w < matrix.words;
         w += share.blocks * (Warps() - 1))
      matrix(w, matrix.Source(Lane())) = matrix(w, top + Lane());
  __syncthreads();  // The panel is ready.
  if (share.Thread() == 0) {
    Progress& progress = matrix.progress();
    progress.sum.rank += panel.count;
    progress.top = panel.count ? first_row : matrix.rows, progress.first_word = panel.first_word;
  }
  if (panel.count == 0) return;
  BuildChoiceTable(panel);
  __syncthreads();  // The table is complete.
  for (int row = first_row + share.Thread(); row < matrix.rows; row += share.Threads())
    matrix.Choice(row) = ChooseRows(matrix, row, panel);
}

// Writes the reduced rows if kKeepRows, and otherwise the rank.
template <bool kKeepRows>
__global__ void __launch_bounds__(kBandRows) RowsSpread(Job job) {
  const Share share(job);
  const SpreadMatrix& matrix = share.matrix;
  const int top = job.step / 2 * kWarp;
  switch (matrix.StageOf(job.step)) {
    case SpreadMatrix::kLoad:
      return share.Load(job);
    case SpreadMatrix::kFind:
      return FindPanel(share, top, kKeepRows ? 0 : top + kWarp);
    case SpreadMatrix::kAdd:
      return share.AddToTile([&](int row) { return matrix.Choice(row); });
    case SpreadMatrix::kStore:
      if (kKeepRows) matrix.Store(job, share.index, share.Thread(), share.Threads());
      else if (share.Thread() == 0) job.Output()[share.index] = matrix.progress().sum.rank;
  }
}

// One block sums out pairs. Each such step takes 32 variables or finishes, and so does the last.
__device__ inline void FindPairs(const Job& job, const Share& share) {
  const SpreadMatrix& matrix = share.matrix;
  if (job.step == 1)
    for (int w = Warp(); w < matrix.words; w += Warps()) matrix.TakeDiagonal(w);
  Progress progress = matrix.progress();
  __syncthreads();  // The diagonal has moved, and all threads have read the progress.
  progress.next = SumOutPairs(matrix, BlockTeam{}, progress.next, progress.sum);
  progress.top = progress.next / kWarp * kWarp, progress.first_word = progress.next / 32;
  if (threadIdx.x > 0) return;
  matrix.progress() = progress;
  progress.sum.Write(job.Output() + 2 * share.index);
}

__global__ void __launch_bounds__(kMostBlockThreads, 1) FormSpread(Job job) {
  const Share share(job);
  const SpreadMatrix::Stage stage = share.matrix.StageOf(job.step);
  if (stage == SpreadMatrix::kLoad) share.Load(job);
  else if (stage != SpreadMatrix::kAdd) FindPairs(job, share);
  else share.AddToTile([&](int row) { return share.matrix.ChoiceOf(row); });
}

}  // namespace jaxstab
