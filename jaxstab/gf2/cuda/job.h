// What the FFI handler asks of the CUDA kernels.
#pragma once

#include <cuda_runtime.h>

#include <cstdint>

namespace jaxstab {

struct Job {
  int64_t batch;
  int rows, words;        // of each matrix; on a ring, `rows` counts its sites
  int layers;             // of a ring
  const uint32_t* input;  // [batch, rows, words], or for a ring [batch, 2, words, sites]
  const uint32_t* steps;  // [batch, layers, sites]
  uint32_t* output;       // ranks [batch], ranks and signs [batch, 2], or as the input
  uint32_t* scratch;      // a matrix for each block, if shared memory cannot hold one
};

// Queues a job on one of the variants that variants.cu lists.
cudaError_t Launch(int variant, Job job, int64_t scratch_words, cudaStream_t stream);

}  // namespace jaxstab
