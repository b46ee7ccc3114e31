// Reduction of a quadratic form by a whole block. A team sums out 16 pairs of variables, as
// registers/forms.h does, and keeps their rows (a, b). Then all warps add every a bᵀ + b aᵀ at
// once.
#pragma once

#include "matrix.h"

namespace jaxstab {

// Below the form's own rows are 32 for the pairs, and one for the linear terms.
struct FormMatrix : BlockMatrix {
  // Both bits of a pair are set if it stands for a aᵀ + b bᵀ instead.
  uint32_t uncrossed = 0;

  __host__ __device__ explicit FormMatrix(const Job& job, int linear_rows = 1)
      : BlockMatrix(job, kWarp + linear_rows) {}

  __device__ int Source(int slot) const { return rows + slot; }
  __device__ int Linear() const { return rows + kWarp; }
  // By symmetry, a row takes a if b has its bit, and b if a has.
  __device__ int Partner(int slot) const { return Source(slot ^ (~uncrossed >> slot & 1)); }
  __device__ bool Takes(int row, int slot) const { return Bit(Partner(slot), row); }

  // The sources that a row takes. Each lane of a warp must ask for its own row of a panel.
  __device__ uint32_t ChoiceOf(int row) const {
    // Lane k has the rows that take source k, so the choices are the transpose of those 32 words.
    uint32_t bits = (*this)(row / kWarp, Partner(Lane())), low = 0xFFFF;
#pragma unroll
    for (int half = kWarp / 2; half; half /= 2, low ^= low << half) {
      const uint32_t other = From(Lane() ^ half, bits);
      bits = Lane() & half ? (bits & ~low) | (other & ~low) >> half
                           : (bits & low) | (other & low) << half;
    }
    return bits;
  }

  // A warp moves the diagonal entries in one word to the linear terms.
  __device__ void TakeDiagonal(int word) const {
    const int row = kWarp * word + Lane();
    const uint32_t diagonal = row < rows ? (*this)(word, row) & 1u << Lane() : 0;
    if (diagonal) (*this)(word, row) ^= diagonal;
    const uint32_t linear = Ballot(diagonal);
    if (Lane() == 0) (*this)(word, Linear()) = linear;
  }
};

// The threads that share the words of a row: one warp, or for long rows a whole block.
struct WarpTeam {
  __device__ int Size() const { return kWarp; }
  __device__ void Sync() const { __syncwarp(); }
  // The first column that any lane has found in one turn, where lanes hold consecutive words.
  __device__ uint32_t FirstOfWarp(int word, uint32_t value) const {
    const uint32_t filled = Ballot(value);
    if (!filled) return kNone;
    const int owner = FirstBit(filled);
    return 32 * (word - Lane() + owner) + FirstBit(From(owner, value));
  }
  __device__ uint32_t FirstOfTeam(uint32_t column) { return column; }
};

struct BlockTeam : WarpTeam {
  int turn = 0;

  __device__ int Size() const { return blockDim.x; }
  __device__ void Sync() const { __syncthreads(); }
  __device__ uint32_t FirstOfTeam(uint32_t column) {
    return BlockMinimum(column, shared_memory + (turn ^= kWarp));
  }
};

// Copies a row to source `slot`, from `first_word` on, with the updates of the first `pending`
// sources, and without the columns before `first_column`. Returns the first set column among this
// warp's words.
template <class Team>
__device__ inline uint32_t KeepRow(const FormMatrix& matrix, const Team& team, int row, int slot,
                                   int pending, int first_word, int first_column = 0) {
  const uint32_t takes = Ballot(Lane() < pending && matrix.Takes(row, Lane()));
  uint32_t column = kNone;
  for (int w = first_word + threadIdx.x; w - Lane() < matrix.words; w += team.Size()) {
    uint32_t value = 0;
    if (w < matrix.words) {
      constexpr int kAtOnce = 8;
      value = matrix(w, row);
      const uint32_t* sources = &matrix(w, matrix.Source(0));
#pragma unroll
      for (int first = 0; first < kWarp; first += kAtOnce) {
        if (!(takes >> first)) break;
        uint32_t terms[kAtOnce];
#pragma unroll
        for (int k = 0; k < kAtOnce; ++k) terms[k] = sources[first + k];
        FinishLoading(terms);
#pragma unroll
        for (int k = 0; k < kAtOnce; ++k) value ^= BitMask(takes, first + k) & terms[k];
      }
      value &= w < first_column / 32 ? 0 : w > first_column / 32 ? ~0u : ~0u << first_column % 32;
      matrix(w, matrix.Source(slot)) = value;
    }
    column = min(column, team.FirstOfWarp(w, value));
  }
  return column;
}

// Sums out variables from `next` on, until the sources are full. Returns the first that is left.
template <class Team>
__device__ inline int SumOutPairs(const FormMatrix& matrix, Team team, int next, GaussSum& sum) {
  // Fixed for the whole call, so that each word of the sources is written by one thread.
  const int first_word = next / 32;
  int slot = 0;
  // Bit k says that variable next + k has gone already, as the second of a pair.
  for (uint32_t gone = 0; next < matrix.rows && slot < kWarp; ++next, gone >>= 1) {
    if (gone & 1) continue;
    const bool alpha = matrix.Bit(matrix.Linear(), next);
    const uint32_t neighbour =
        team.FirstOfTeam(KeepRow(matrix, team, next, slot, slot, first_word));
    if (neighbour == kNone) {
      sum.TakeAlone(alpha);
      continue;
    }
    const bool beta = matrix.Bit(matrix.Linear(), neighbour);
    KeepRow(matrix, team, neighbour, slot + 1, slot, first_word);
    sum.TakePair(alpha, beta);
    if (neighbour - next < 32) gone |= 1u << (neighbour - next);
    team.Sync();  // All threads have read alpha and beta.
    for (int w = first_word + threadIdx.x; w < matrix.words; w += team.Size()) {
      const uint32_t a = matrix(w, matrix.Source(slot)), b = matrix(w, matrix.Source(slot + 1));
      matrix(w, matrix.Linear()) ^= (a & b) ^ (alpha ? b : 0) ^ (beta ? a : 0);
    }
    team.Sync();  // The pair and the linear terms are complete.
    slot += 2;
  }
  return next;
}

// The first warp calls fill_sources(next), which returns the first row that is left. Then all warps
// update the rows from there on, and so in turns until none is left.
template <class FillSources>
__device__ inline void FillAndUpdate(FormMatrix& matrix, FillSources fill_sources) {
  uint32_t &first_left = shared_memory[0], &uncrossed = shared_memory[1];
  for (int next = 0;;) {
    if (Warp() == 0) {
      next = fill_sources(next);
      if (Lane() == 0) first_left = next, uncrossed = matrix.uncrossed;
    }
    __syncthreads();  // The pairs are ready.
    if ((next = first_left) == matrix.rows) break;
    matrix.uncrossed = uncrossed;
    const int top = next / kWarp * kWarp;
    AddChosen(
        matrix, matrix.Source(0), top + kWarp, top / 32, top,
        [&](int row) { return matrix.ChoiceOf(row); }, [] {});
  }
}

template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) FormInBlock(Job job) {
  FormMatrix matrix(job);
  matrix.data = BlockStorage<kMemory>(job, matrix);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    matrix.Load(job, index, threadIdx.x, blockDim.x);
    __syncthreads();  // The matrix is loaded.
    for (int w = Warp(); w < matrix.words; w += Warps()) matrix.TakeDiagonal(w);
    __syncthreads();  // The diagonal has moved to the linear terms.

    GaussSum sum;
    FillAndUpdate(matrix, [&](int next) { return SumOutPairs(matrix, WarpTeam{}, next, sum); });
    if (threadIdx.x == 0) sum.Write(job.Output() + 2 * index);
  }
}

}  // namespace jaxstab
