// Moves matrices between XLA's buffers and the vector layout.
#pragma once

#include "matrix.h"

namespace {
namespace lanes {

// Lanes past `count` repeat the last matrix.
void Load(const Matrix& matrix, const uint32_t* input, int count) {
  const int64_t size = matrix.rows * matrix.words;
  const uint32_t* sources[kLanes];
  for (int lane = 0; lane < kLanes; ++lane)
    sources[lane] = input + (lane < count ? lane : count - 1) * size;
  int64_t k = 0;
  for (; k + kLanes <= size; k += kLanes) {
    Vector block[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      __builtin_memcpy(&block[lane], sources[lane] + k, sizeof(Vector));
      // The next group's words. The processor does not foresee so many short streams.
      __builtin_prefetch(sources[lane] + k + kLanes * size, /*write=*/0, /*locality=*/2);
    }
    Transpose(block, matrix.data + k);
  }
  for (; k < size; ++k)
    for (int lane = 0; lane < kLanes; ++lane) matrix[0][k][lane] = sources[lane][k];
}

void Store(const Matrix& matrix, uint32_t* output, int count) {
  const int64_t size = matrix.rows * matrix.words;
  int64_t k = 0;
  for (; k + kLanes <= size; k += kLanes) {
    Vector block[kLanes], own[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) block[lane] = matrix.data[k + lane];
    Transpose(block, own);
    for (int lane = 0; lane < count; ++lane)
      __builtin_memcpy(output + lane * size + k, own + lane, sizeof(Vector));
  }
  for (; k < size; ++k)
    for (int lane = 0; lane < count; ++lane) output[lane * size + k] = matrix.data[k][lane];
}

}  // namespace lanes
}  // namespace
