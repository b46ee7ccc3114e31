// Follows chains of stabilizers across a cut, one link at a time, as algebra/chains.py says.
//
// Each side's span stays fully reduced, so that a new row meets all of it at once. A warp owns some
// words of every row, and each of its lanes every 32nd row.
#pragma once

#include "matrix.h"

namespace jaxstab {

// More warps would leave each too few registers.
constexpr int kMostChainThreads = 512;

// One side of the cut. Its heads wait in a queue, and those of this stage are [first, last).
struct Side {
  uint32_t *span, *heads;
  int first = 0, last = 0, queued = 0;

  // A word of the row that starts at this column, or zero. Earlier words are not stored.
  __device__ uint32_t& At(int word, int column) const {
    return span[kWarp / 2 * word * (word + 1) + column];
  }
};

struct Chains {
  int size, words;  // A row [syndrome | stabilizer] has twice the words.
  uint32_t* data = nullptr;

  __host__ __device__ explicit Chains(const Job& job) : size(job.rows), words(job.words) {}

  __host__ __device__ int64_t SpanWords() const { return int64_t{kWarp} * words * (2 * words + 1); }
  __host__ __device__ int64_t SquareWords() const { return int64_t{kWarp} * words * words; }
  // The graph, a pivot for each of the cut's rows, and both sides.
  __host__ __device__ int64_t StoredWords() const {
    return SquareWords() + kWarp * words + 2 * (SpanWords() + SquareWords());
  }
  // What the warps offer as a pivot, and then the three rows below.
  __host__ __device__ int WorkingWords() const { return kWarp + 3 * 2 * words; }

  __device__ uint32_t& Edges(int word, int vertex) const {
    return data[kWarp * words * word + vertex];
  }
  __device__ uint32_t& Pivot(int row) const { return Edges(words, row); }
  __device__ Side EmptySide(int number) const {
    uint32_t* const span = &Pivot(kWarp * words) + number * (SpanWords() + SquareWords());
    return {span, span + SpanWords()};
  }

  // The row to insert, what is left of it, and the rows of the span that have its pivot.
  __device__ uint32_t& Given(int word) const { return shared_memory[kWarp + word]; }
  __device__ uint32_t& Reduced(int word) const { return Given(2 * words + word); }
  __device__ uint32_t& Takers(int word) const { return Given(4 * words + word); }

  __device__ void Load(const Job& job, int64_t index, Side& left, Side& right) const {
    const uint32_t *graph = job.Item<uint32_t>(0, index), *parties = job.Item<uint32_t>(1, index);
    const uint32_t* const cut = job.Item<uint32_t>(2, index);
    for (int w = Warp(); w < 2 * words; w += Warps())
      for (int row = Lane(); row < kWarp * (w + 1); row += kWarp)
        left.At(w, row) = right.At(w, row) = 0;
    for (int w = Warp(); w < words; w += Warps())
      for (int u = Lane(); u < kWarp * words; u += kWarp)
        Edges(w, u) = u < size ? graph[u * words + w] : 0;
    for (int u = threadIdx.x; u < size; u += blockDim.x) {
      int w = 0;
      while (w < 2 * words - 1 && !cut[2 * u * words + w]) ++w;
      Pivot(u) = 32 * w + FirstBit(cut[2 * u * words + w]);
    }
    __syncthreads();  // The pivots are known, and the spans are empty.

    for (int u = Lane(); u - Lane() < size; u += kWarp) {
      const int pivot = u < size ? Pivot(u) : 0;
      const uint32_t starts = Ballot(pivot >= kWarp * words);
      const uint32_t on_right = parties[2 * words + u / 32] | parties[3 * words + u / 32];
      const bool is_right = on_right >> Lane() & 1;
      const int before = __popc(starts & (is_right ? on_right : ~on_right) & ((1u << Lane()) - 1));
      uint32_t* const head = is_right ? right.heads + (right.queued + before) * words
                                      : left.heads + (left.queued + before) * words;
      for (int w = Warp(); w < 2 * words && u < size; w += Warps()) {
        const uint32_t value = cut[2 * u * words + w];
        if (w >= pivot / 32) left.At(w, pivot) = right.At(w, pivot) = value;
        if (w >= words && pivot >= kWarp * words) head[w - words] = value;
      }
      left.queued += __popc(starts & ~on_right), right.queued += __popc(starts & on_right);
    }
    __syncthreads();  // The spans and the first heads are complete.
  }

  // One word of the sum of the edges that cross a party's border from the vertices in `head`.
  __device__ uint32_t Syndrome(const uint32_t* head, const uint32_t* party, int word) const {
    uint32_t sum = 0;
    for (int w = 0; w < words; ++w) {
      const uint32_t far = party[word] ^ BitMask(party[w], Lane());
      sum ^= BitMask(head[w], Lane()) & Edges(word, kWarp * w + Lane()) & far;
    }
    return WarpSum(sum);
  }

  // Adds the row with these words to a span. Returns the first column of what is new, or kNone. If
  // that has no syndrome, it is also written to `head`, unless that is null.
  template <class WordOf>
  __device__ uint32_t Insert(const Side& side, WordOf word_of, uint32_t* head) const {
    for (int w = Warp(); w < 2 * words; w += Warps()) {
      const uint32_t value = word_of(w);
      if (Lane() == 0) Given(w) = value;
    }
    __syncthreads();  // The row is complete.

    uint32_t pivot = kNone;
    for (int w = Warp(); w < 2 * words; w += Warps()) {
      uint32_t sum = 0;
      for (int r = 0; r <= w; ++r)
        sum ^= BitMask(Given(r), Lane()) & side.At(w, kWarp * r + Lane());
      sum = WarpSum(sum) ^ Given(w);
      if (Lane() == 0) Reduced(w) = sum;
      if (sum) pivot = min(pivot, 32u * w + FirstBit(sum));
    }
    if ((pivot = BlockMinimum(pivot, shared_memory)) == kNone) return kNone;

    // The empty row at the pivot takes the new row too.
    const int first = pivot / 32;
    for (int r = Warp(); r <= first; r += Warps()) {
      const uint32_t row = kWarp * r + Lane();
      const uint32_t takers = Ballot((side.At(first, row) >> pivot % 32 & 1) || row == pivot);
      if (Lane() == 0) Takers(r) = takers;
    }
    if (head && first >= words)
      for (int w = threadIdx.x; w < words; w += blockDim.x) head[w] = Reduced(words + w);
    __syncthreads();  // The takers are known.

    for (int w = Warp(); w < 2 * words; w += Warps())
      if (const uint32_t value = Reduced(w))
        for (int r = 0; r <= first; ++r)
          side.At(w, kWarp * r + Lane()) ^= BitMask(Takers(r), Lane()) & value;
    return pivot;
  }

  // One stage of one side, and its four counts.
  __device__ void Advance(const Side& side, Side& other, const uint32_t* party, bool is_first,
                          int32_t* counts) const {
    int fresh = 0, split = 0;
    for (int k = side.first; k < side.last; ++k) {
      auto whole = [&](int w) { return w < words ? 0 : side.heads[k * words + w - words]; };
      fresh += is_first || Insert(side, whole, nullptr) != kNone;
    }
    for (int k = side.first; k < side.last; ++k) {
      auto half = [&](int w) { return w < words ? Syndrome(side.heads + k * words, party, w) : 0; };
      const uint32_t pivot = Insert(side, half, other.heads + other.queued * words);
      split += pivot != kNone;
      other.queued += pivot != kNone && int(pivot) >= kWarp * words;
    }
    if (threadIdx.x > 0) return;
    counts[0] = side.last - side.first, counts[1] = fresh;
    counts[2] = split, counts[3] = other.queued - other.last;
  }
};

template <Memory kMemory>
__global__ void __launch_bounds__(kMostChainThreads, 1) ChainsInBlock(Job job) {
  Chains chains(job);
  chains.data = BlockStorage<kMemory>(job, chains);
  const int words = chains.words, stages = job.Length(3);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    Side left = chains.EmptySide(0), right = chains.EmptySide(1);
    chains.Load(job, index, left, right);
    const uint32_t* const parties = job.Item<uint32_t>(1, index);
    int32_t* const counts = job.Output<int32_t>() + 8 * index * stages;
    int stage = 0;
    for (; stage < stages && left.queued + right.queued > left.last + right.last; ++stage) {
      left.first = left.last, left.last = left.queued;
      right.first = right.last, right.last = right.queued;
      chains.Advance(left, right, parties, stage == 0, counts + 8 * stage);
      chains.Advance(right, left, parties + 2 * words, stage == 0, counts + 8 * stage + 4);
    }
    for (int k = 8 * stage + threadIdx.x; k < 8 * stages; k += blockDim.x) counts[k] = 0;

    uint32_t* const trail = job.Output(1) + index * chains.size * words;
    for (int w = Warp(); w < 2 * words; w += Warps())
      for (int u = Lane(); u < chains.size && w >= words; u += kWarp)
        trail[u * words + w - words] = w >= words + u / 32 ? left.At(w, kWarp * words + u) : 0;
  }
}

}  // namespace jaxstab
