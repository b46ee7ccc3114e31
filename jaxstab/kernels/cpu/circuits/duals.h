// For each generator of a state, a Pauli string that anticommutes with it alone.
#pragma once

#include "../strips/rows.h"
#include "tiles.h"

namespace {
namespace duals {

using tiles::Marks;

// Memory to work in: a matrix half as wide again as the generators, and one of their rows.
struct Scratch {
  tiles::Matrix work;
  uint32_t* row;
  Marks sources, targets;
};

// Whether an elimination would find few zeros to skip. Rows have `words` of x and then of z.
inline bool AreDense(const tiles::Matrix generators, int64_t qubits, int64_t words) {
  // On fewer qubits, either way takes little time.
  if (qubits <= 96) return false;
  Vector filled{};
  for (int64_t tile = 0; tile < generators.Tiles(); ++tile)
    for (int64_t w = 0; w < 2 * words; ++w) filled -= NonZero(generators[tile][w]);
  int64_t total = 0;
  for (int lane = 0; lane < kLanes; ++lane) total += filled[lane];
  return 2 * total >= qubits * words;
}

// The first word of a row that is not zero, or `words`. A branch would be hard to predict.
inline int64_t FirstWord(const uint32_t* row, int64_t words) {
  int64_t first = 0;
  uint32_t seen = 0;
  for (int64_t w = 0; w < words; ++w) first += !(seen |= row[w * kLanes]);
  return first;
}

// Marks the rows whose first bit is in a column that some other row has too.
__attribute__((always_inline)) inline void MarkSharedPivots(const tiles::Matrix matrix,
                                                            int64_t words, uint32_t* shared,
                                                            const Marks marks) {
  for (int64_t w = 0; w < words; ++w) {
    Vector once{}, twice{};
    for (int64_t tile = 0; tile < matrix.Tiles(); ++tile)
      twice |= once & matrix[tile][w], once |= matrix[tile][w];
    uint32_t seen = 0, again = 0;
    for (int lane = 0; lane < kLanes; ++lane)
      again |= twice[lane] | (seen & once[lane]), seen |= once[lane];
    shared[w] = again;
  }
  marks.Set(matrix, [=](const Vector* tile) {
    Vector found{}, hit{};
    for (int64_t w = 0; w < words; ++w)
      hit |= tile[w] & -tile[w] & ~found & shared[w], found |= NonZero(tile[w]);
    return NonZero(hit);
  });
}

// Gauss-Jordan on the first `words` of each row, which skips whatever is zero. It suits states of
// little entanglement. A first bit that no other row has stays so, and needs no clearing.
__attribute__((always_inline)) inline void ReduceSparse(const tiles::Matrix matrix, int64_t words,
                                                        const Scratch scratch) {
  MarkSharedPivots(matrix, words, scratch.row, scratch.sources);
  scratch.sources.ForEachRow([&](int64_t row) {
    if (Cancelled()) return;
    const uint32_t* const source = matrix.Row(row);
    const int64_t first = FirstWord(source, words);
    if (first == words) return;  // These rows are no state.
    const uint32_t pivot = 32 * first + __builtin_ctz(source[first * kLanes]);
    scratch.targets.SetOdd(matrix, &pivot, 1);
    scratch.targets.Drop(row);
    scratch.targets.ForEachTile([&](int64_t tile, Vector mask) {
      Vector* const target = matrix[tile];
      for (int64_t w = 0; w < matrix.words; ++w) target[w] ^= mask & source[w * kLanes];
    });
  });
}

inline bool ReduceDense(const tiles::Matrix matrix, int64_t rows) {
  const strips::Storage storage(rows, matrix.words);
  const strips::Matrix copy = storage.matrix;
  if (!copy.data) return false;
  auto pair_up = [&](auto move) {
    for (int64_t row = 0; row < rows; ++row)
      for (int64_t w = 0; w < matrix.words; w += strips::kLineWords) {
        uint32_t *const tiled = &matrix(row, w), *const line = &copy.Word(row, w);
        for (int64_t k = 0; k < Min(strips::kLineWords, matrix.words - w); ++k)
          move(tiled[k * kLanes], line[k]);
      }
  };
  copy.Clear();
  pair_up([](uint32_t tiled, uint32_t& in_line) { in_line = tiled; });
  if (ReduceRows(copy, /*keep_rows=*/true, {}) < 0) return false;
  pair_up([](uint32_t& tiled, uint32_t in_line) { tiled = in_line; });
  return true;
}

// The generators are reduced in `work`, beside a record of those in each row. A dual then has a
// letter at the pivot of each row that has its generator. Returns false if memory runs out.
__attribute__((always_inline)) inline bool Find(const tiles::Matrix generators, int64_t qubits,
                                                int64_t words, bool dense, const Scratch scratch,
                                                const tiles::Matrix duals) {
  const tiles::Matrix work = scratch.work;
  for (int64_t tile = 0; tile < work.Tiles(); ++tile) {
    for (int64_t w = 0; w < 2 * words; ++w) work[tile][w] = generators[tile][w];
    for (int64_t w = 2 * words; w < 3 * words; ++w) work[tile][w] = Vector{};
  }
  for (int64_t row = 0; row < qubits; ++row) work(row, 2 * words + row / 32) = 1u << row % 32;
  if (!dense) ReduceSparse(work, 2 * words, scratch);
  else if (!ReduceDense(work, qubits)) return false;

  duals.Clear();
  for (int64_t row = 0; row < qubits; ++row) {
    const uint32_t* const reduced = work.Row(row);
    const int64_t first = FirstWord(reduced, 2 * words);
    if (first == 2 * words) continue;  // These rows are no state.
    // Commutation pairs X with Z.
    const int64_t word = first < words ? first + words : first - words;
    const uint32_t bit = reduced[first * kLanes] & -reduced[first * kLanes];
    for (int64_t w = 0; w < words; ++w) {
      const uint32_t record = reduced[(2 * words + w) * kLanes];
      if (words > 2 && !record) continue;
      for (int k = 0; k < 32 / kLanes; ++k)
        duals[32 / kLanes * w + k][word] |= tiles::LaneMask(record >> k * kLanes) & bit;
    }
  }
  return true;
}

}  // namespace duals
}  // namespace
