// Clifford gates on a state's generators. These are transposed, so that a gate reads and writes
// only the columns of its own qubits, and each operation serves a vector of generators.
#pragma once

#include "../transposes.h"

namespace {
namespace gates {

constexpr int kMostQubits = 16;

// A power of i for each generator.
struct Phase {
  Vector low, high;

  void Add(Vector bits) { high ^= low & bits, low ^= bits; }
  void Subtract(Vector bits) { low ^= bits, high ^= low & bits; }
};

inline Vector MaskOf(uint8_t bit) {
  using Bytes = uint8_t __attribute__((vector_size(kVectorBytes)));
  return reinterpret_cast<Vector>(-(Bytes{} + bit));
}

// A generator's letters on the gate's qubits pick the rows of the tableau to multiply. `columns`
// are those of X and then of Z. kSize is the number of qubits if it is known, or else 0.
template <int kSize>
void Apply(int size, const uint8_t* tableau, Vector* const* columns, Vector* signs,
           int64_t vectors) {
  const int k = kSize ? kSize : size;
  for (int64_t v = 0; v < vectors; ++v) {
    Vector after[2 * (kSize ? kSize : kMostQubits)];
    Phase phase{{}, signs[v]};
    for (int q = 0; q < k; ++q) {
      after[q] = after[k + q] = Vector{};
      phase.Add(columns[q][v] & columns[k + q][v]);
    }
#pragma GCC unroll 4
    for (int row = 0; row < 2 * k; ++row) {
      const uint8_t* const image = tableau + row * (2 * k + 1);
      const Vector picked = columns[row][v];
      phase.high ^= picked & MaskOf(image[2 * k]);
#pragma GCC unroll 2
      for (int q = 0; q < k; ++q) {
        const Vector x = picked & MaskOf(image[q]), z = picked & MaskOf(image[k + q]);
        phase.Add(x & z);
        phase.high ^= after[k + q] & x;
        after[q] ^= x, after[k + q] ^= z;
      }
    }
    for (int q = 0; q < k; ++q) {
      phase.Subtract(after[q] & after[k + q]);
      columns[q][v] = after[q], columns[k + q][v] = after[k + q];
    }
    signs[v] = phase.high;
  }
}

template <int kSize>
void ApplyAll(const Job& job, int64_t index, Vector* table, int64_t vectors) {
  const int64_t qubits = job.inputs[0].shape[1], count = job.inputs[3].shape[1];
  const int k = kSize ? kSize : job.inputs[3].shape[2];
  const uint32_t* targets = Item<uint32_t>(job.inputs[3], index);
  const uint8_t* tableau = Item<uint8_t>(job.inputs[4], index);
  const uint8_t* const wanted = Item<uint8_t>(job.inputs[5], index);
  for (int64_t gate = 0; gate < count; ++gate, targets += k, tableau += 2 * k * (2 * k + 1)) {
    if (Cancelled()) return;
    Vector* columns[2 * (kSize ? kSize : kMostQubits)];
    bool applies = wanted[gate];
    for (int q = 0; q < k; ++q) applies &= targets[q] < qubits;
    if (!applies) continue;
    for (int q = 0; q < k; ++q)
      columns[k + q] = (columns[q] = table + targets[q] * vectors) + qubits * vectors;
    Apply<kSize>(k, tableau, columns, table + 2 * qubits * vectors, vectors);
  }
}

inline Plan MakePlan(const Job& job) {
  const auto [batch, qubits, words, _] = job.inputs[0].shape;
  return {batch, ChunkOf(32 * qubits * words + job.inputs[4].item_bytes * 6 * Max(words, 8)), 1};
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const int64_t qubits = job.inputs[0].shape[1], size = job.inputs[3].shape[2];
  const int64_t vectors = (job.inputs[0].shape[2] - 1) / kLanes + 1, stride = vectors * kLanes;
  const Buffer<Vector> table((2 * qubits + 1) * vectors);
  if (!table.data || size > kMostQubits) return false;
  __builtin_memset(table.data, 0, (2 * qubits + 1) * vectors * kVectorBytes);
  uint32_t* const words = reinterpret_cast<uint32_t*>(table.data);
  uint32_t* const signs = words + 2 * qubits * stride;
  const transposes::Rows halves[] = {{words, qubits, stride},
                                     {words + qubits * stride, qubits, stride}};
  const auto apply = size == 1 ? ApplyAll<1> : size == 2 ? ApplyAll<2> : ApplyAll<0>;

  for (int64_t index = begin; index < end; ++index) {
    for (int half = 0; half < 2; ++half)
      TransposeBits(transposes::RowsOf(job.inputs[half], index), halves[half]);
    const uint8_t* const given = Item<uint8_t>(job.inputs[2], index);
    for (int64_t top = 0; top < qubits; top += 32) {
      uint32_t word = 0;
      for (int64_t k = Min(32, qubits - top); k--;) word = 2 * word + given[top + k];
      signs[top / 32] = word;
    }
    apply(job, index, table.data, vectors);
    for (int half = 0; half < 2; ++half)
      TransposeBits(halves[half], transposes::RowsOf(job.outputs[half], index));
    uint8_t* const found = Item<uint8_t>(job.outputs[2], index);
    for (int64_t row = 0; row < qubits; ++row) found[row] = signs[row / 32] >> row % 32 & 1;
  }
  return true;
}

}  // namespace gates
}  // namespace
