// Eliminations modulo a prime power, with a block for each matrix. kernels/modular.py gives the
// rules.
//
// The matrix stays in global memory, as the first result. Each pivot adds to it a product of a
// column of factors and a row of sources. A dozen such products wait in faster memory, and are then
// added in one pass. Until then, an entry's true value is computed where it is needed.
#pragma once

#include "matrix.h"

namespace jaxstab {

// Three loads fetch a row's slots, and rows that are so far apart have no bank conflicts.
constexpr int kSlots = 12;

// Barrett's reduction, since a GPU has no instruction that divides.
struct Modulus {
  uint32_t value, reciprocal;

  __device__ explicit Modulus(uint32_t value) : value(value), reciprocal(0xFFFFFFFF / value) {}
  __device__ uint32_t Reduce(uint32_t number) const {
    const uint32_t rest = number - uint32_t(uint64_t{number} * reciprocal >> 32) * value;
    return rest >= value ? rest - value : rest;
  }
  // How many products of residues may be added to a residue before a word overflows. At least 4.
  __device__ int MostProducts() const {
    return min(uint32_t{kSlots}, (0xFFFFFFFF - value) / ((value - 1) * (value - 1)));
  }
};

// A row's factors or a column's sources, one for each waiting product. Unused factors are zero.
struct Slots {
  FourWords parts[kSlots / 4];

  __device__ uint32_t Dot(const Slots& other) const {
    uint32_t sum = 0;
#pragma unroll
    for (int k = 0; k < kSlots; ++k) sum += parts[k / 4].at[k % 4] * other.parts[k / 4].at[k % 4];
    return sum;
  }
  __device__ bool Any() const {
    uint32_t any = 0;
#pragma unroll
    for (int k = 0; k < kSlots; ++k) any |= parts[k / 4].at[k % 4];
    return any;
  }
};

// What is stored is the waiting products. A thread owns the rows and the columns of its number.
struct ModularMatrix {
  int rows, columns;
  uint32_t* data = nullptr;

  __host__ __device__ explicit ModularMatrix(const Job& job) : rows(job.rows), columns(job.words) {}
  __host__ __device__ int64_t StoredWords() const { return int64_t{kSlots} * (rows + columns); }
  __host__ __device__ int WorkingWords() const { return kWarp; }

  __device__ uint32_t& Factor(int row, int slot) const { return data[row * kSlots + slot]; }
  __device__ uint32_t& Source(int column, int slot) const { return Factor(rows + column, slot); }
  __device__ Slots& Factors(int row) const { return reinterpret_cast<Slots*>(data)[row]; }
  __device__ Slots& Sources(int column) const { return Factors(rows + column); }
};

class Elimination {
 public:
  const ModularMatrix& matrix;
  const Modulus modulus;
  int slot = 0;  // the first that is free

  __device__ Elimination(const Job& job, const ModularMatrix& matrix, int64_t index)
      : matrix(matrix), modulus(job.Length(1)), most_slots_(modulus.MostProducts()),
        inverses_(job.Item<uint32_t>(1, index)),
        entries_(job.Output() + index * job.rows * job.words) {
    const uint32_t* input = job.Input() + index * job.rows * job.words;
    for (int place = threadIdx.x; place < job.rows * job.words; place += blockDim.x)
      entries_[place] = modulus.Reduce(input[place]);
    Clear();
  }

  // Or 0, if there is none.
  __device__ uint32_t Inverse(uint32_t residue) const { return inverses_[residue]; }

  __device__ uint32_t Entry(int row, int column) const {
    const Slots factors = matrix.Factors(row), sources = matrix.Sources(column);
    return modulus.Reduce(entries_[row * matrix.columns + column] + factors.Dot(sources));
  }

  // Copies a row to the sources of `target`. Returns its first column with a unit, or kNone.
  __device__ uint32_t KeepRow(int row, int target) const {
    uint32_t first = kNone;
    for (int column = threadIdx.x; column < matrix.columns; column += blockDim.x) {
      const uint32_t entry = matrix.Source(column, target) = Entry(row, column);
      if (first == kNone && Inverse(entry)) first = column;
    }
    return first;
  }

  // Ends a step that has filled so many slots. The next step may fill two.
  __device__ void EndStep(int filled) {
    __syncthreads();  // The factors are complete, and the offers are free.
    slot += filled;
    if (slot + 2 > most_slots_) AddProducts();
  }

  __device__ void AddProducts() {
    // The threads stand in lines across the columns. With few columns, lines share the rows.
    const int width = min(int(blockDim.x), int(RoundUp(matrix.columns, kWarp)));
    const int lines = blockDim.x / width, line = threadIdx.x / width;
    for (int column = threadIdx.x % width; line < lines && column < matrix.columns;
         column += width) {
      const Slots sources = matrix.Sources(column);
      if (!sources.Any()) continue;
      for (int row = line; row < matrix.rows; row += lines) {
        const Slots factors = matrix.Factors(row);
        uint32_t& entry = entries_[row * matrix.columns + column];
        if (factors.Any()) entry = modulus.Reduce(entry + factors.Dot(sources));
      }
    }
    __syncthreads();  // The products are added.
    Clear();
  }

 private:
  __device__ void Clear() {
    for (int line = threadIdx.x; line < matrix.rows + matrix.columns; line += blockDim.x)
      matrix.Factors(line) = {};
    slot = 0;
    __syncthreads();  // The entries are up to date, and the slots are free.
  }

  const int most_slots_;
  const uint32_t* const inverses_;
  uint32_t* const entries_;
};

template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) EliminateModulo(Job job) {
  ModularMatrix matrix(job);
  matrix.data = BlockStorage<kMemory>(job, matrix);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    uint32_t* pivots = job.Output(1) + index * job.rows;
    for (int row = threadIdx.x; row < matrix.rows; row += blockDim.x) pivots[row] = matrix.columns;
    Elimination state(job, matrix, index);
    const Modulus& modulus = state.modulus;

    for (int top = 0; top < matrix.rows; ++top) {
      const uint32_t pivot = BlockMinimum(state.KeepRow(top, state.slot), shared_memory);
      if (pivot != kNone) {
        const uint32_t inverse = state.Inverse(matrix.Source(pivot, state.slot));
        for (int row = threadIdx.x; row < matrix.rows; row += blockDim.x) {
          uint32_t& factor = matrix.Factor(row, state.slot);
          // Adding the pivot row to itself so many times multiplies it by the inverse.
          if (row == top) factor = inverse - 1, pivots[row] = pivot;
          else if (pivots[row] == uint32_t(matrix.columns))
            factor = modulus.Reduce((modulus.value - state.Entry(row, pivot)) * inverse);
        }
      }
      state.EndStep(pivot != kNone);
    }
    state.AddProducts();
  }
}

// With the rows u and v of an invertible block B = [[a, b], [b, c]], this subtracts
// (u v) B⁻¹ (u v)ᵀ. A variable that goes alone is a block with v = 0, b = 0 and c = 1.
template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) SplitFormModulo(Job job) {
  ModularMatrix matrix(job);
  matrix.data = BlockStorage<kMemory>(job, matrix);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    Elimination state(job, matrix, index);
    const Modulus& modulus = state.modulus;

    for (int i = 0; i < matrix.rows; ++i) {
      const int slot = state.slot;
      const uint32_t j = BlockMinimum(state.KeepRow(i, slot), shared_memory);
      uint32_t a = 0, b = 0, c = 0;
      int size = 0;
      if (j != kNone) a = matrix.Source(i, slot), c = 1, size = state.Inverse(a) ? 1 : 2;
      if (size == 2) {
        state.KeepRow(j, slot + 1);
        __syncthreads();  // The second row is kept.
        b = matrix.Source(j, slot), c = matrix.Source(j, slot + 1);
      }

      const uint32_t minus_b = modulus.value - b;
      const uint32_t scale = modulus.value - state.Inverse(modulus.Reduce(a * c + minus_b * b));
      for (int row = threadIdx.x; size && row < matrix.rows; row += blockDim.x) {
        const uint32_t u = matrix.Source(row, slot);
        const uint32_t v = size == 2 ? matrix.Source(row, slot + 1) : 0;
        matrix.Factor(row, slot) = modulus.Reduce(scale * modulus.Reduce(c * u + minus_b * v));
        if (size == 2)
          matrix.Factor(row, slot + 1) =
              modulus.Reduce(scale * modulus.Reduce(a * v + minus_b * u));
      }
      if (threadIdx.x == 0) {
        uint32_t* block = job.Output(1) + 3 * (index * job.rows + i);
        block[0] = a, block[1] = b, block[2] = c;
      }
      state.EndStep(size);
    }
    state.AddProducts();
  }
}

}  // namespace jaxstab
