// One large matrix, cut into strips that are a cache line wide and contiguous from top to bottom.
#pragma once

#include "vector.h"

namespace {
namespace strips {

constexpr int kLineWords = 16, kLineBits = 32 * kLineWords;

// One row of one strip.
struct alignas(64) Line {
  static constexpr int kParts = kLineWords / kLanes;
  Vector parts[kParts];

  uint32_t& operator[](int64_t word) { return reinterpret_cast<uint32_t*>(parts)[word]; }
  bool Bit(int64_t column) { return (*this)[column % kLineBits / 32] >> (column % 32) & 1; }

  void operator^=(const Line& other) {
    for (int p = 0; p < kParts; ++p) parts[p] ^= other.parts[p];
  }
};

inline bool AnyBit(const Line* lines, int count) {
  Vector any{};
  for (int k = 0; k < count; ++k)
    for (const Vector& part : lines[k].parts) any |= part;
  return AnyLane(any);
}

inline int64_t CountStrips(int64_t words) { return (words + kLineWords - 1) / kLineWords; }

// The last strip is padded with zeros.
struct Matrix {
  Line* data;
  int64_t rows, words, strips;

  // An odd stride keeps the lines of one row out of each other's cache sets.
  static int64_t CountLines(int64_t rows, int64_t words) { return (rows | 1) * CountStrips(words); }
  Line* operator[](int64_t strip) const { return data + strip * (rows | 1); }
};

inline void Load(const Matrix matrix, const uint32_t* input) {
  const int64_t whole = matrix.words / kLineWords, rest = matrix.words % kLineWords;
  for (int64_t row = 0; row < matrix.rows; ++row, input += matrix.words) {
    for (int64_t s = 0; s < whole; ++s)
      __builtin_memcpy(&matrix[s][row], input + s * kLineWords, sizeof(Line));
    if (rest == 0) continue;
    matrix[whole][row] = Line{};
    __builtin_memcpy(&matrix[whole][row], input + whole * kLineWords, rest * sizeof(uint32_t));
  }
}

inline void Store(const Matrix matrix, uint32_t* output) {
  for (int64_t row = 0; row < matrix.rows; ++row, output += matrix.words)
    for (int64_t w = 0; w < matrix.words; w += kLineWords)
      __builtin_memcpy(output + w, &matrix[w / kLineWords][row],
                       Min(kLineWords, matrix.words - w) * sizeof(uint32_t));
}

}  // namespace strips
}  // namespace
