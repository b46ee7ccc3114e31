// A matrix in shared or global memory, and its one large operation: adding to every row its own
// choice of 32 source rows, by Four Russians tables.
#pragma once

#include "../warp.h"

namespace jaxstab {

constexpr int kMostBlockThreads = 1024;
enum class Memory { kShared, kGlobal };

constexpr int kSlice = 4;           // words that a thread updates in one go
constexpr int kChunk = 32;          // words that have tables at one time
constexpr int kTableSize = 8 * 16;  // for one word: all sums in each group of four sources
constexpr int kNoteWords = 400;     // what the warp that finds pivots tells the others

// After the notes, shared memory has a table for that warp, one for the choices, and one for each
// word of a chunk.
constexpr int kSearchTable = kNoteWords, kChoiceTable = kSearchTable + kTableSize;
constexpr int kWordTables = kChoiceTable + kTableSize;

// A warp fills the table for 32 consecutive source words. Each lane writes a quarter of a group.
__device__ inline void BuildTable(const uint32_t* sources, int table) {
  const uint32_t* group = sources + Lane() / 4 * 4;
  uint32_t words[4] = {group[0], group[1], group[2], group[3]};
  FinishLoading(words);
  const auto [a, b, c, d] = words;
  const uint32_t upper = (BitMask(Lane(), 0) & c) ^ (BitMask(Lane(), 1) & d);
  FourWords* quarters = reinterpret_cast<FourWords*>(shared_memory + table);
  quarters[Lane()] = {{upper, upper ^ a, upper ^ b, upper ^ a ^ b}};
}

// The eight entries of a table whose sum is that of the sources in a choice. The 16 entries of a
// group lie in different banks, so a warp's lookups never conflict.
struct Lookups {
  int places[8];  // in shared memory, in bytes

  __device__ Lookups(int table, uint32_t choice) {
#pragma unroll
    for (int group = 0; group < 8; ++group)
      places[group] = 4 * table + ((group ? choice >> (4 * group - 2) : choice << 2) & 60);
  }

  // Adds those sums, from kWords consecutive tables, and moves on to the next table.
  template <int kWords>
  __device__ void AddTo(uint32_t (&sums)[kWords]) {
    uint32_t terms[8 * kWords];
#pragma unroll
    for (int k = 0; k < 8 * kWords; ++k) {
      const int group = k / kWords, word = k % kWords;
      const char* entry = reinterpret_cast<const char*>(shared_memory) + places[group];
      terms[k] = reinterpret_cast<const uint32_t*>(entry)[16 * group + word * kTableSize];
    }
    FinishLoading(terms);
#pragma unroll
    for (int k = 0; k < 8 * kWords; ++k) sums[k % kWords] ^= terms[k];
#pragma unroll
    for (int group = 0; group < 8; ++group) places[group] += 4 * kWords * kTableSize;
  }
};

// The sum of one table's sources that are in a choice.
__device__ inline uint32_t LookUp(int table, uint32_t choice) {
  uint32_t sum[1] = {0};
  Lookups(table, choice).AddTo(sum);
  return sum[0];
}

// Stored word by word, so that a warp reads one word of 32 rows at once. The stride is odd, so that
// it can also read 32 words of one row without bank conflicts.
struct BlockMatrix {
  int rows, words, stride;  // The rows are padded with zeros, to whole warps.
  uint32_t* data = nullptr;

  __host__ __device__ BlockMatrix(const Job& job, int spare_rows)
      : rows(RoundUp(job.rows, kWarp)), words(job.words), stride((rows + spare_rows) | 1) {}

  __host__ __device__ int64_t StoredWords() const { return int64_t{words + 1} * stride; }
  __host__ __device__ int WorkingWords() const {
    return kWordTables + (words < kChunk ? words : kChunk) * kTableSize;
  }

  __device__ uint32_t& operator()(int word, int row) const { return data[word * stride + row]; }
  __device__ bool Bit(int row, int column) const {
    return (*this)(column / 32u, row) >> column % 32u & 1;
  }
  // Bit k says whether the row takes source k.
  __device__ uint32_t& Choice(int row) const { return (*this)(words, row); }

  // This thread's part of the matrix, if it is `thread` of so many `threads`.
  __device__ void Load(const Job& job, int64_t index, int thread, int threads) const {
    constexpr int kAtOnce = 16;
    const uint32_t* input = job.Input() + index * job.rows * job.words;
    for (int place = thread; place < rows / kAtOnce * words; place += threads) {
      const int top = place / words * kAtOnce, word = place % words;
      uint32_t values[kAtOnce];
#pragma unroll
      for (int k = 0; k < kAtOnce; ++k)
        values[k] = top + k < job.rows ? input[(top + k) * words + word] : 0;
      FinishLoading(values);
#pragma unroll
      for (int k = 0; k < kAtOnce; ++k) (*this)(word, top + k) = values[k];
    }
  }

  __device__ void Store(const Job& job, int64_t index, int thread, int threads) const {
    uint32_t* output = job.Output() + index * job.rows * job.words;
    for (int place = thread; place < job.rows * job.words; place += threads)
      output[place] = (*this)(place % job.words, place / job.words);
  }

  // So many `warps` fill the tables of the chunk at word `start`, for the 32 rows at `sources`.
  __device__ void BuildTables(int sources, int start, int warp, int warps) const {
    for (int w = warp; w < min(kChunk, words - start); w += warps)
      BuildTable(&(*this)(start + w, sources), kWordTables + w * kTableSize);
  }

  // Adds the chosen sources to one row, in `count` words from `offset` into the chunk at `start`.
  __device__ void AddToRow(int row, uint32_t choice, int start, int offset, int count) const {
    if (!Ballot(choice)) return;
    Lookups lookups(kWordTables + offset * kTableSize, choice);
    uint32_t* place = &(*this)(start + offset, row);
    int left = min(count, words - start - offset);
#pragma unroll 1
    for (; left >= kSlice; left -= kSlice) AddToWords<kSlice>(lookups, place);
    if (left >= 2) AddToWords<2>(lookups, place), left -= 2;
    if (left >= 1) AddToWords<1>(lookups, place);
  }

 private:
  template <int kWords>
  __device__ void AddToWords(Lookups& lookups, uint32_t*& place) const {
    uint32_t sums[kWords];
#pragma unroll
    for (int w = 0; w < kWords; ++w) sums[w] = place[w * stride];
    lookups.AddTo(sums);
#pragma unroll
    for (int w = 0; w < kWords; ++w) place[w * stride] = sums[w];
    place += kWords * stride;
  }
};

// The block adds to each row from `top` on the sources that choose(row) gives. Those start at row
// `sources`, and are zero before `first_word`.
//
// The panel of 32 rows at `lead`, if that lies in the matrix, is updated first. The first warp then
// calls look_ahead(), which may read that panel, while the other warps update the rest.
template <class Choose, class LookAhead>
__device__ inline void AddChosen(const BlockMatrix& matrix, int sources, int top, int first_word,
                                 int lead, Choose choose, LookAhead look_ahead) {
  const bool has_lead = lead < matrix.rows;
  if (Warp() == 0 && has_lead) matrix.Choice(lead + Lane()) = choose(lead + Lane());
  // The chunks go backwards, so that the look ahead has a whole chunk to overlap with.
  const int last = first_word + (matrix.words - 1 - first_word) / kChunk * kChunk;
  for (int start = last; start >= first_word; start -= kChunk) {
    if (Warp() > 0) matrix.BuildTables(sources, start, Warp() - 1, Warps() - 1);
    __syncthreads();  // The tables are complete.
    for (int offset = 2 * Warp(); has_lead && offset < kChunk; offset += 2 * Warps())
      matrix.AddToRow(lead + Lane(), matrix.Choice(lead + Lane()), start, offset, 2);
    __syncthreads();  // The leading panel is complete.

    if (Warp() == 0) {
      if (has_lead && start == first_word) look_ahead();
    } else {
      for (int row = top + threadIdx.x - kWarp; row < matrix.rows; row += blockDim.x - kWarp) {
        if (row - Lane() == lead) continue;
        const uint32_t choice = start == last ? choose(row) : matrix.Choice(row);
        if (start > first_word) matrix.Choice(row) = choice;
        matrix.AddToRow(row, choice, start, 0, kChunk);
      }
    }
    __syncthreads();  // The rows are complete, and the tables free.
  }
}

// Where this block keeps a matrix that has the given layout.
template <Memory kMemory, class Layout>
__device__ uint32_t* BlockStorage(const Job& job, const Layout& layout) {
  if (kMemory == Memory::kShared) return shared_memory + layout.WorkingWords();
  return job.scratch + blockIdx.x * layout.StoredWords();
}

}  // namespace jaxstab
