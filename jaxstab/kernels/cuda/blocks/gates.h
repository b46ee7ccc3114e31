// Clifford gates on a state's generators. Each thread has its own, so none ever waits for another.
#pragma once

#include "tableau.h"

namespace jaxstab {

struct GateTableau : Tableau {
  __host__ __device__ explicit GateTableau(const Job& job) : Tableau(job, 2 * job.words + 1) {}
};

// A generator's letters on the gate's qubits pick the rows of the gate to multiply.
__device__ inline void ApplyGate(const Tableau& state, int row, const uint32_t* qubits, int size,
                                 const uint8_t* gate) {
  uint32_t before = 0, after = 0;
  for (int k = 0; k < size; ++k) {
    if (qubits[k] >= uint32_t(state.qubits)) return;
    before |= state.Bit(0, row, qubits[k]) << k;
    before |= state.Bit(state.words, row, qubits[k]) << (size + k);
  }
  uint32_t phase = __popc(before >> size & before);
  for (int k = 0; k < 2 * size; ++k, gate += 2 * size + 1) {
    const uint32_t image = Ballot(Lane() < 2 * size && gate[Lane()]);
    if (!(before >> k & 1)) continue;
    phase += __popc(image >> size & image) + 2 * (gate[2 * size] + __popc(after >> size & image));
    after ^= image;
  }
  state(2 * state.words, row) ^= (phase - __popc(after >> size & after)) & 2;
  for (int k = 0; k < size; ++k) {
    const uint32_t word = qubits[k] / 32, shift = qubits[k] % 32;
    state(word, row) ^= ((before ^ after) >> k & 1) << shift;
    state(state.words + word, row) ^= ((before ^ after) >> (size + k) & 1) << shift;
  }
}

template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) GatesInBlock(Job job) {
  GateTableau state(job);
  state.data = BlockStorage<kMemory>(job, state);
  const int gates = job.Length(3), size = job.Length(3, 1);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x)
    for (int row = threadIdx.x; row < state.rows; row += blockDim.x) {
      state.Load(job, index, row);
      const uint32_t* qubits = job.Item<uint32_t>(3, index);
      const uint8_t* gate = job.Item<uint8_t>(4, index);
      const uint8_t* const wanted = job.Item<uint8_t>(5, index);
      for (int m = 0; m < gates; ++m, qubits += size, gate += 2 * size * (2 * size + 1))
        if (wanted[m]) ApplyGate(state, row, qubits, size, gate);
      state.Store(job, index, row);
    }
}

}  // namespace jaxstab
