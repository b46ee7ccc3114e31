// What the FFI handler asks of the CUDA kernels.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

namespace jaxstab {

// The arguments and results are in the order of the kernel's portable twin.
struct Job {
  static constexpr int kMostInputs = 7, kMostOutputs = 5;

  int64_t batch;
  int rows, words;  // of each matrix; on a ring, `rows` counts its sites
  int lengths[kMostInputs][2];  // of the first two axes of each input's item
  const void* inputs[kMostInputs];
  int64_t item_bytes[kMostInputs];  // 0 if the whole batch shares the input
  void* outputs[kMostOutputs];
  uint32_t* scratch;  // a matrix for each block, if shared memory cannot hold one
  int step;           // which launch this is, of a variant that takes several

  __device__ int Length(int k, int axis = 0) const { return lengths[k][axis]; }
  __device__ const uint32_t* Input(int k = 0) const { return Item<uint32_t>(k, 0); }
  template <class Entry> __device__ const Entry* Item(int k, int64_t index) const {
    return reinterpret_cast<const Entry*>(static_cast<const char*>(inputs[k]) +
                                          index * item_bytes[k]);
  }
  template <class Entry = uint32_t> __device__ Entry* Output(int k = 0) const {
    return static_cast<Entry*>(outputs[k]);
  }
};

// Queues a job on one of the variants that variants.cu lists.
cudaError_t Launch(int variant, Job job, int64_t scratch_words, cudaStream_t stream);

}  // namespace jaxstab
