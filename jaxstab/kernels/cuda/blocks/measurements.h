// Pauli measurements on a state's generators. A thread has a generator and its dual: a Pauli string
// that anticommutes with it alone.
#pragma once

#include "tableau.h"

namespace jaxstab {

// The bits of a generator's mark beside its sign, and the requests. See `measure_paulis`.
constexpr int kLogical = 2, kDephase = 2;

// Sets of generators: those that anticommute with a Pauli, those whose duals do, and the logical.
enum Set { kClashing, kFactors, kLogicalRows, kSets };

// While it is measured, a row is i^p X^x Z^z, with p in place of twice its sign. Its dual follows,
// and then a record that serves to find the dual, and after that to say whether it is logical.
struct MeasuredTableau : Tableau {
  __host__ __device__ explicit MeasuredTableau(const Job& job) : Tableau(job, 5 * job.words + 1) {}

  __host__ __device__ int WorkingWords() const { return kSets * rows / kWarp; }
  __device__ uint32_t& Marks(int set, int row) const {
    return shared_memory[row / kWarp * kSets + set];
  }

  // The first row of a set that is logical, or that is not. It is -1 if there is none.
  __device__ int First(Set set, bool logical) const {
    for (int top = 0; top < rows; top += kWarp)
      if (const uint32_t found = Marks(set, top) & (Marks(kLogicalRows, top) ^ (logical ? 0 : ~0u)))
        return top + FirstBit(found);
    return -1;
  }

  __device__ int PhaseWord() const { return 2 * words; }
  __device__ int DualWords() const { return 2 * words + 1; }
  __device__ int RecordWords() const { return 4 * words + 1; }

  __device__ uint32_t CountYs(int row) const {
    uint32_t count = 0;
    for (int w = 0; w < words; ++w) count += __popc((*this)(w, row) & (*this)(words + w, row));
    return count;
  }
};

// Gauss-Jordan, with a record of the generators in each row. A dual then has a letter at the pivot
// of each row that has its generator. It overwrites the generators.
__device__ inline void FindDuals(const MeasuredTableau& state) {
  const int words = state.words, record = state.RecordWords();
  for (int row = threadIdx.x; row < state.rows; row += blockDim.x)
    for (int w = state.DualWords(); w < state.length; ++w)
      state(w, row) = w == record + row / 32 ? 1u << row % 32 : 0;
  for (int source = 0; source < state.qubits; ++source) {
    __syncthreads();  // The source row is complete, and the last one is no longer read.
    int first = 0;
    while (first + 1 < 2 * words && !state(first, source)) ++first;
    const uint32_t bit = LowestBit(state(first, source));
    // Commutation pairs X with Z.
    const int column = (first + words) % (2 * words) * 32 + max(0, FirstBit(bit));
    for (int row = threadIdx.x; row < state.qubits; row += blockDim.x) {
      if (row == source) state(state.PhaseWord(), row) = column;
      if (row == source || !(state(first, row) & bit)) continue;
      for (int w = first; w < 2 * words; ++w) state(w, row) ^= state(w, source);
      for (int w = record; w < record + words; ++w) state(w, row) ^= state(w, source);
    }
  }
  __syncthreads();  // The records and the pivots are complete.
  for (int row = threadIdx.x; row < state.qubits; row += blockDim.x)
    for (int source = 0; source < state.qubits; ++source) {
      const uint32_t column = state(state.PhaseWord(), source);
      state(state.DualWords() + column / 32, row) |= state.Bit(record, source, row) << column % 32;
    }
  __syncthreads();  // The pivots are no longer read.
}

struct Pauli {
  const uint32_t *qubits, *codes;
  int size, state_qubits;

  // Calls visit(qubit, x, z).
  template <class Visit> __device__ void ForEachLetter(Visit visit) const {
    for (int k = 0; k < size; ++k)
      if (qubits[k] < uint32_t(state_qubits))
        visit(qubits[k], (codes[k] ^ codes[k] >> 1) & 1, codes[k] >> 1 & 1);
  }

  __device__ uint32_t CountYs() const {
    uint32_t count = 0;
    ForEachLetter([&](uint32_t, uint32_t x, uint32_t z) { count += x & z; });
    return count;
  }
};

// Finds the three sets.
__device__ inline void Mark(const MeasuredTableau& state, const Pauli& pauli) {
  for (int row = threadIdx.x; row < state.rows; row += blockDim.x) {
    const uint32_t logical = Ballot(state(state.RecordWords(), row));
    if (Lane() == 0) state.Marks(kLogicalRows, row) = logical;
    for (int of_duals = 0; of_duals < 2; ++of_duals) {
      const int first = of_duals * state.DualWords();
      uint32_t odd = 0;
      pauli.ForEachLetter([&](uint32_t qubit, uint32_t x, uint32_t z) {
        odd ^=
            (z & state.Bit(first, row, qubit)) ^ (x & state.Bit(first + state.words, row, qubit));
      });
      const uint32_t marks = Ballot(odd);
      if (Lane() == 0) state.Marks(of_duals ? kFactors : kClashing, row) = marks;
    }
  }
}

// Multiplies the clashing generators by the pivot, and the duals of the factors by the row whose
// words start at `added_to_duals`.
__device__ inline void MultiplyMarked(const MeasuredTableau& state, int pivot, int added_to_duals) {
  for (int row = threadIdx.x; row < state.rows; row += blockDim.x) {
    if (row == pivot) continue;
    if (state.Marks(kClashing, row) >> Lane() & 1) {
      uint32_t crossings = 0;
      for (int w = 0; w < state.words; ++w)
        crossings ^= state(state.words + w, row) & state(w, pivot);
      for (int w = 0; w < 2 * state.words; ++w) state(w, row) ^= state(w, pivot);
      state(state.PhaseWord(), row) += state(state.PhaseWord(), pivot) + 2 * __popc(crossings);
    }
    if (state.Marks(kFactors, row) >> Lane() & 1)
      for (int w = 0; w < 2 * state.words; ++w)
        state(state.DualWords() + w, row) ^= state(added_to_duals + w, pivot);
  }
}

// The phase of the product of the generators whose duals are marked. A warp takes its words.
__device__ inline uint32_t PhaseOfProduct(const MeasuredTableau& state) {
  uint32_t phase = 0, crossings = 0;
  for (int w = Lane(); w < state.words; w += kWarp) {
    uint32_t z = 0;
    for (int top = 0; top < state.rows; top += kWarp)
      for (uint32_t left = state.Marks(kFactors, top); left; left &= left - 1) {
        const int row = top + FirstBit(left);
        if (w == 0) phase += state(state.PhaseWord(), row);
        crossings ^= z & state(w, row), z ^= state(state.words + w, row);
      }
  }
  return From(0, phase) + 2 * __popc(Ballot(__popc(crossings) & 1));
}

// The row's dual becomes what its words from `new_dual` on were.
__device__ inline void Replace(const MeasuredTableau& state, int row, const Pauli& pauli,
                               bool sign, int new_dual) {
  for (int w = 0; w < 2 * state.words; ++w)
    state(state.DualWords() + w, row) = state(new_dual + w, row), state(w, row) = 0;
  pauli.ForEachLetter([&](uint32_t qubit, uint32_t x, uint32_t z) {
    state(qubit / 32, row) |= x << qubit % 32;
    state(state.words + qubit / 32, row) |= z << qubit % 32;
  });
  state(state.PhaseWord(), row) = pauli.CountYs() + 2 * sign;
}

// Addresses in global memory take more registers than the largest block would leave a thread.
constexpr int MostMeasuringThreads(Memory memory) {
  return memory == Memory::kShared ? kMostBlockThreads : 768;
}

template <Memory kMemory>
__global__ void __launch_bounds__(MostMeasuringThreads(kMemory), 1) MeasurementsInBlock(Job job) {
  MeasuredTableau state(job);
  state.data = BlockStorage<kMemory>(job, state);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    for (int row = threadIdx.x; row < state.rows; row += blockDim.x) state.Load(job, index, row);
    FindDuals(state);
    for (int row = threadIdx.x; row < state.rows; row += blockDim.x) {
      state.Load(job, index, row);
      state(state.RecordWords(), row) = state(state.PhaseWord(), row) / 2 & kLogical;
      state(state.PhaseWord(), row) += state.CountYs(row);
    }
    const int count = job.Length(3), letters = job.Length(3, 1);
    for (int64_t m = 0; m < count; ++m) {
      const Pauli pauli{job.Item<uint32_t>(3, index) + m * letters,
                        job.Item<uint32_t>(4, index) + m * letters, letters, state.qubits};
      bool outcome = false, random = false;
      if (const int request = job.Item<uint8_t>(6, index)[m]) {
        Mark(state, pauli);
        __syncthreads();  // All rows are complete, and marked.
        const bool dephases = request == kDephase, coin = job.Item<uint8_t>(5, index)[m];
        int pivot = state.First(kClashing, false), new_dual = 0;
        if (pivot < 0 && !dephases) pivot = state.First(kClashing, true);
        // If nothing clashes, the Pauli takes the place of a logical factor, and keeps its dual.
        if (pivot < 0 && !dephases)
          pivot = state.First(kFactors, true), new_dual = state.DualWords();
        random = pivot >= 0 && !dephases;
        if (pivot >= 0) MultiplyMarked(state, pivot, new_dual);
        if (random) outcome = coin;
        else if (!dephases && threadIdx.x < kWarp)
          outcome = (PhaseOfProduct(state) - pauli.CountYs()) & 2;
        __syncthreads();  // The marks and other threads' rows are no longer read.
        if (pivot >= 0 && threadIdx.x == pivot % blockDim.x) {
          Replace(state, pivot, pauli, coin, new_dual);
          state(state.RecordWords(), pivot) = dephases ? kLogical : 0;
        }
      }
      if (threadIdx.x > 0) continue;
      job.Output<uint8_t>(3)[index * count + m] = outcome;
      job.Output<uint8_t>(4)[index * count + m] = random;
    }
    for (int row = threadIdx.x; row < state.rows; row += blockDim.x) {
      state(state.PhaseWord(), row) -= state.CountYs(row);
      state.Store(job, index, row);
      if (row < state.qubits)
        job.Output<uint8_t>(2)[index * state.qubits + row] |= state(state.RecordWords(), row);
    }
  }
}

}  // namespace jaxstab
