// Moves matrices between XLA's buffers and the vector layout.
#pragma once

#include <utility>

#include "lanes.h"

namespace {

// Alternates the lanes of a and b, starting from lane `first` of each.
template <int first, int... lanes>
Vector Zip(Vector a, Vector b, std::integer_sequence<int, lanes...>) {
  return Vector{(lanes % 2 ? b : a)[first + lanes / 2]...};
}

// Zipping the two halves of a square block, once per bit of its side, transposes it.
inline void Transpose(Vector (&block)[kLanes<Vector>], Vector* output) {
  constexpr int kHalf = kLanes<Vector> / 2;
  constexpr std::make_integer_sequence<int, kLanes<Vector>> lanes;
#pragma GCC unroll 4
  for (int span = 1; span <= kHalf; span *= 2) {
    Vector zipped[2 * kHalf];
    for (int k = 0; k < kHalf; ++k) {
      zipped[2 * k] = Zip<0>(block[k], block[k + kHalf], lanes);
      zipped[2 * k + 1] = Zip<kHalf>(block[k], block[k + kHalf], lanes);
    }
    for (int k = 0; k < 2 * kHalf; ++k) block[k] = zipped[k];
  }
  for (int k = 0; k < 2 * kHalf; ++k) output[k] = block[k];
}

// Lanes past `count` repeat the last matrix.
template <class Word> void Load(const Matrix<Word>& matrix, const uint32_t* input, int count) {
  const int64_t size = matrix.rows * matrix.words;
  if (kLanes<Word> == 1) {
    for (int64_t row = 0; row < matrix.rows; ++row) {
      matrix.data[(row + 1) * matrix.vectors - 1] = Vector{};
      __builtin_memcpy(matrix[row], input + row * matrix.words, matrix.words * sizeof(uint32_t));
    }
    return;
  }
  const uint32_t* sources[kLanes<Word>];
  for (int lane = 0; lane < kLanes<Word>; ++lane)
    sources[lane] = input + (lane < count ? lane : count - 1) * size;
  int64_t k = 0;
  for (; k + kLanes<Vector> <= size; k += kLanes<Vector>) {
    Vector block[kLanes<Vector>];
    for (int lane = 0; lane < kLanes<Word>; ++lane) {
      __builtin_memcpy(&block[lane], sources[lane] + k, sizeof(Vector));
      // The next group's words. The processor does not foresee so many short streams.
      __builtin_prefetch(sources[lane] + k + kLanes<Word> * size, /*write=*/0, /*locality=*/2);
    }
    Transpose(block, matrix.data + k);
  }
  for (; k < size; ++k)
    for (int lane = 0; lane < kLanes<Word>; ++lane) Lane(matrix[0][k], lane) = sources[lane][k];
}

template <class Word> void Store(const Matrix<Word>& matrix, uint32_t* output, int count) {
  for (int lane = 0; lane < count; ++lane)
    for (int64_t row = 0; row < matrix.rows; ++row)
      for (int64_t w = 0; w < matrix.words; ++w) *output++ = Lane(matrix[row][w], lane);
}

}  // namespace
