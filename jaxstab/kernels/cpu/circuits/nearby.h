// Writes a Pauli as a product of light generators near it. In a monitored circuit that nearly
// always succeeds, however entangled the other generators are.
#pragma once

#include "tiles.h"

namespace {
namespace nearby {

constexpr int kMostRows = 64, kMostLetters = 16, kRounds = 3;

// In words, for rows that have `words` of x and then of z.
inline int64_t ScratchSize(int64_t words) { return (2 * kMostRows + 3) * words; }

// Marks the factors, if it finds them. Each round takes the generators that touch the qubits seen
// so far, and reduces what is left of the Pauli by them.
__attribute__((always_inline)) inline bool FindFactors(const tiles::Matrix generators,
                                                       int64_t words, const uint32_t* pauli,
                                                       uint32_t* scratch,
                                                       const tiles::Marks marks) {
  struct Reduced {
    uint32_t* letters;
    uint64_t factors;  // among those taken
    int64_t generator = 0, pivot_word = 0;
    uint32_t pivot_bit = 0;
  };
  auto reduce = [words](Reduced& row, const Reduced& by) {
    if (!(row.letters[by.pivot_word] & by.pivot_bit)) return;
    for (int64_t w = 0; w < 2 * words; ++w) row.letters[w] ^= by.letters[w];
    row.factors ^= by.factors;
  };
  auto first_word = [words](const Reduced& row) {
    int64_t w = 0;
    while (w < 2 * words && !row.letters[w]) ++w;
    return w;
  };
  uint32_t* const seen = scratch;
  Reduced left{scratch + words, 0}, taken[kMostRows];
  for (int64_t w = 0; w < words; ++w) seen[w] = pauli[w] | pauli[words + w];
  __builtin_memcpy(left.letters, pauli, 8 * words);

  int count = 0;
  for (int round = 0; round < kRounds && first_word(left) < 2 * words; ++round) {
    marks.Set(generators, [=](const Vector* tile) {
      Vector shared{};
      for (int64_t w = 0; w < words; ++w) shared |= (tile[w] | tile[words + w]) & seen[w];
      return NonZero(shared);
    });
    for (int k = 0; k < count; ++k) marks.Drop(taken[k].generator);
    marks.ForEachRow([&](int64_t generator) {
      const uint32_t* const own = generators.Row(generator);
      auto qubits = [&](int64_t w) { return own[w * kLanes] | own[(words + w) * kLanes]; };
      int letters = 0;
      for (int64_t w = 0; w < words && letters <= kMostLetters; ++w)
        letters += __builtin_popcount(qubits(w));
      if (letters > kMostLetters || count == kMostRows) return;
      Reduced row{scratch + (2 * count + 3) * words, uint64_t{1} << count, generator};
      for (int64_t w = 0; w < words; ++w) seen[w] |= qubits(w);
      for (int64_t w = 0; w < 2 * words; ++w) row.letters[w] = own[w * kLanes];
      for (int k = 0; k < count; ++k) reduce(row, taken[k]);
      if ((row.pivot_word = first_word(row)) == 2 * words) return;  // These rows are no state.
      row.pivot_bit = row.letters[row.pivot_word] & -row.letters[row.pivot_word];
      reduce(left, taken[count++] = row);
    });
  }
  marks.Clear();
  for (int k = 0; k < count; ++k)
    if (left.factors >> k & 1) marks.Add(taken[k].generator);
  return first_word(left) == 2 * words;
}

}  // namespace nearby
}  // namespace
