// A matrix that a whole block works on, in shared or global memory, and its one large operation:
// adding to every row its own choice of 32 source rows, by Four Russians tables.
#pragma once

#include "../warp.h"

namespace jaxstab {

constexpr int kMostBlockThreads = 1024;
enum class Memory { kShared, kGlobal };

// Stored word by word, so that a warp reads one word of 32 rows at once. The stride is odd, so that
// it can also read 32 words of one row without bank conflicts.
struct BlockMatrix {
  static constexpr int kSlice = 4;          // words that a thread updates in one go
  static constexpr int kChunk = 32;         // words that have tables at one time
  static constexpr int kTableSize = 8 * 16; // for one word: all sums in each group of four sources
  static constexpr int kNoteWords = 160;    // what the first warp tells the others

  int rows, words, stride;  // padded with zeros, to whole warps and slices
  uint32_t* data = nullptr;

  __host__ __device__ BlockMatrix(const Job& job, int spare_rows)
      : rows(RoundUp(job.rows, kWarp)), words(RoundUp(job.words, kSlice)),
        stride((rows + spare_rows) | 1) {}

  __host__ __device__ int64_t StoredWords() const { return int64_t{words + 1} * stride; }
  __host__ __device__ int WorkingWords() const {
    return kNoteWords + (words < kChunk ? words : kChunk) * kTableSize;
  }

  __device__ uint32_t& operator()(int word, int row) const { return data[word * stride + row]; }
  __device__ bool Bit(int row, int column) const {
    return (*this)(column / 32u, row) >> column % 32u & 1;
  }
  // Bit k says whether the row takes source k.
  __device__ uint32_t& Choice(int row) const { return (*this)(words, row); }

  __device__ void Load(const Job& job, int64_t index) const {
    const uint32_t* input = job.Input() + index * job.rows * job.words;
    for (int place = threadIdx.x; place < rows * words; place += blockDim.x) {
      const int row = place / words, word = place % words;
      (*this)(word, row) = row < job.rows && word < job.words ? input[row * job.words + word] : 0;
    }
    __syncthreads();  // The matrix is loaded.
  }

  __device__ void Store(const Job& job, int64_t index) const {
    uint32_t* output = job.Output() + index * job.rows * job.words;
    for (int place = threadIdx.x; place < job.rows * job.words; place += blockDim.x)
      output[place] = (*this)(place % job.words, place / job.words);
  }

  // Adds its chosen sources, which start at row `sources`, to each row from `top` on. Words before
  // the slice that holds `first_word` are left out.
  __device__ void AddChosen(int sources, int top, int first_word) const {
    uint32_t* tables = shared_memory + kNoteWords;
    const int warps_of_rows = (rows - top) / kWarp;
    for (int start = first_word / kSlice * kSlice; start < words; start += kChunk) {
      const int count = min(kChunk, words - start);
      for (unsigned entry = threadIdx.x; entry < unsigned(count * kTableSize);
           entry += blockDim.x) {
        const uint32_t* group = &(*this)(start + entry / kTableSize, sources + entry / 16 % 8 * 4);
        uint32_t sum = 0;
#pragma unroll
        for (int k = 0; k < 4; ++k) sum ^= BitMask(entry, k) & group[k];
        tables[entry] = sum;
      }
      __syncthreads();  // The tables and the choices are complete.
      const int tasks = warps_of_rows * (count / kSlice);
      for (int task = threadIdx.x / kWarp; task < tasks; task += blockDim.x / kWarp) {
        const int slice = task / warps_of_rows * kSlice;
        AddFromTables(top + task % warps_of_rows * kWarp + Lane(), start + slice,
                      tables + slice * kTableSize);
      }
      __syncthreads();  // The rows are complete, and the tables free.
    }
  }

 private:
  // The 16 entries of a table lie in different banks, so a warp's lookups never conflict.
  __device__ void AddFromTables(int row, int first_word, const uint32_t* tables) const {
    const uint32_t choice = Choice(row);
    if (choice == 0) return;
    uint32_t sums[kSlice] = {};
#pragma unroll
    for (int group = 0; group < 8; ++group) {
      const uint32_t* entry = tables + 16 * group + (choice >> 4 * group & 15);
#pragma unroll
      for (int w = 0; w < kSlice; ++w) sums[w] ^= entry[w * kTableSize];
    }
#pragma unroll
    for (int w = 0; w < kSlice; ++w) sums[w] ^= (*this)(first_word + w, row);
#pragma unroll
    for (int w = 0; w < kSlice; ++w) (*this)(first_word + w, row) = sums[w];
  }
};

// Where this block keeps a matrix that has the given layout.
template <Memory kMemory, class Layout>
__device__ uint32_t* BlockStorage(const Job& job, const Layout& layout) {
  if (kMemory == Memory::kShared) return shared_memory + layout.WorkingWords();
  return job.scratch + blockIdx.x * layout.StoredWords();
}

}  // namespace jaxstab
