// A state's generators, in shared or global memory, with a thread for each.
#pragma once

#include "matrix.h"

namespace jaxstab {

// A row has the words of x, those of z, twice its sign, and then whatever else a kernel needs. Rows
// are padded to whole warps, and stored word by word, so that a warp reads 32 at once.
struct Tableau {
  int qubits, rows, words, length;
  uint32_t* data = nullptr;

  __host__ __device__ Tableau(const Job& job, int length)
      : qubits(job.rows), rows(RoundUp(job.rows, kWarp)), words(job.words), length(length) {}

  __host__ __device__ int64_t StoredWords() const { return int64_t{length} * rows; }
  __host__ __device__ int WorkingWords() const { return 0; }

  __device__ uint32_t& operator()(int word, int row) const { return data[word * rows + row]; }
  __device__ uint32_t Bit(int first_word, int row, uint32_t column) const {
    return (*this)(first_word + column / 32, row) >> column % 32 & 1;
  }

  __device__ void Load(const Job& job, int64_t index, int row) const {
    for (int w = 0; w < words; ++w) {
      (*this)(w, row) = row < qubits ? job.Item<uint32_t>(0, index)[row * words + w] : 0;
      (*this)(words + w, row) = row < qubits ? job.Item<uint32_t>(1, index)[row * words + w] : 0;
    }
    (*this)(2 * words, row) = row < qubits ? 2 * job.Item<uint8_t>(2, index)[row] : 0;
  }

  __device__ void Store(const Job& job, int64_t index, int row) const {
    if (row >= qubits) return;
    const int64_t place = index * qubits + row;
    for (int w = 0; w < words; ++w) {
      job.Output(0)[place * words + w] = (*this)(w, row);
      job.Output(1)[place * words + w] = (*this)(words + w, row);
    }
    job.Output<uint8_t>(2)[place] = (*this)(2 * words, row) >> 1 & 1;
  }
};

}  // namespace jaxstab
