// The kernels `sweep_ring` and `sweep_mixed_ring`. A large matrix is taken in its sparse form for
// as long as that is the cheaper. Both forms take the same pivots, so the choice changes no result.
#pragma once

#include "dense.h"
#include "sparse.h"

namespace {
namespace rings {

// Both were measured: the fewest words for which the sparse form can pay, and how many words of the
// dense form cost as much as one of its own.
constexpr int64_t kFewestSparseWords = 64, kSparseWordCost = 12;
// Changing forms costs as much as a few layers.
constexpr int64_t kFewestSparseLayers = 16;

struct Circuit {
  const uint32_t *matrix, *steps;
  uint32_t* result;
  Roles roles;
  int64_t words, sites, layers;
  const int32_t* offsets;
};

// Takes as many layers as pay, and leaves the rest in `circuit`. Returns false if memory runs out.
inline bool SweepWhileSparse(Circuit& circuit) {
  const int64_t blocks = (circuit.sites - 1) / kBlockSites + 1;
  const int64_t most_words = blocks * circuit.words / kSparseWordCost;
  Sparse matrix(circuit.words, circuit.sites, circuit.offsets);
  // Slots are about half in use.
  if (!matrix.IsReady() || !matrix.Load(circuit.matrix, 16 * most_words)) return matrix.IsReady();
  while (circuit.layers && matrix.CountWords() <= most_words && matrix.IsReady() && !Cancelled()) {
    Sweep(matrix, circuit.roles, circuit.steps, circuit.sites);
    circuit.steps += circuit.sites, --circuit.layers;
  }
  if (matrix.IsReady()) matrix.Store(circuit.result);
  circuit.matrix = circuit.result;
  return matrix.IsReady();
}

template <int kCount> void SweepDense(Dense<kCount>& matrix, const Circuit& circuit) {
  matrix.Load(circuit.matrix);
  for (int64_t layer = 0; layer < circuit.layers && !Cancelled(); ++layer)
    Sweep(matrix, circuit.roles, circuit.steps + layer * circuit.sites, circuit.sites);
  matrix.Store(circuit.result);
}

template <bool kIsMixed> Circuit CircuitOf(const Job& job, int64_t index) {
  const auto [batch, halves, words, sites] = job.inputs[0].shape;
  Roles roles{nullptr, 16 * words};
  if (kIsMixed) {
    roles.logical = Item<uint32_t>(job.outputs[1], index);
    __builtin_memmove(roles.logical, Item<uint32_t>(job.inputs[3], index), 2 * words);
  }
  return {Item<uint32_t>(job.inputs[0], index), Item<uint32_t>(job.inputs[1], index),
          Item<uint32_t>(job.outputs[0], index), roles, words, sites, job.inputs[1].shape[1],
          Item<int32_t>(job.inputs[2], 0)};
}

template <bool kIsMixed, int kCount> bool RunDense(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, halves, words, sites] = job.inputs[0].shape;
  Dense<kCount> matrix(words, sites, Item<int32_t>(job.inputs[2], 0));
  if (!matrix.IsReady()) return false;
  for (int64_t index = begin; index < end; ++index)
    SweepDense(matrix, CircuitOf<kIsMixed>(job, index));
  return true;
}

template <bool kIsMixed> bool RunLarge(const Job& job, int64_t begin, int64_t end) {
  for (int64_t index = begin; index < end; ++index) {
    Circuit circuit = CircuitOf<kIsMixed>(job, index);
    if (!SweepWhileSparse(circuit)) return false;
    if (circuit.layers == 0 || Cancelled()) continue;
    Dense<0> matrix(circuit.words, circuit.sites, circuit.offsets);
    if (!matrix.IsReady()) return false;
    SweepDense(matrix, circuit);
  }
  return true;
}

inline Plan MakePlan(const Job& job) {
  const auto [batch, _, words, sites] = job.inputs[0].shape;
  return {batch, ChunkOf(job.inputs[1].shape[1] * sites * (sites + 64) * words), 1};
}

template <bool kIsMixed> bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, halves, words, sites] = job.inputs[0].shape;
  const bool is_large = words >= kFewestSparseWords && words <= Sparse::kMostWords &&
                        job.inputs[1].shape[1] >= kFewestSparseLayers;
  const auto run = is_large             ? RunLarge<kIsMixed>
                   : sites >= kLongRing ? RunDense<kIsMixed, 0>
                   : words % 4 == 0     ? RunDense<kIsMixed, 4>
                   : words % 2 == 0     ? RunDense<kIsMixed, 2>
                                        : RunDense<kIsMixed, 1>;
  return run(job, begin, end);
}

}  // namespace rings
}  // namespace
