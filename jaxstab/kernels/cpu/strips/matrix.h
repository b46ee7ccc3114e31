// One large matrix, cut into strips that are a cache line wide and contiguous from top to bottom.
#pragma once

#include "../vector.h"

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

  uint32_t& Word(int64_t row, uint64_t w) const {
    return (*this)[w / kLineWords][row][w % kLineWords];
  }
  void Flip(int64_t row, uint64_t column) const { Word(row, column / 32) ^= 1u << column % 32; }
  void Clear() const { __builtin_memset(data, 0, CountLines(rows, words) * sizeof(Line)); }
};

// A matrix with memory of its own. Its `data` is null if that ran out.
struct Storage {
  const Buffer<Line> memory;
  const Matrix matrix;

  Storage(int64_t rows, int64_t words)
      : memory(Matrix::CountLines(rows, words)),
        matrix{memory.data, rows, words, CountStrips(words)} {}
};

// A call to memcpy would cost more than copying a short row does.
inline void CopyWords(uint32_t* to, const uint32_t* from, int64_t count) {
  int64_t w = 0;
  for (; w + 4 <= count; w += 4) __builtin_memcpy(to + w, from + w, 16);
  if (count & 2) __builtin_memcpy(to + w, from + w, 8);
  if (count & 1) to[count - 1] = from[count - 1];
}

inline void Load(const Matrix matrix, const uint32_t* input) {
  const int64_t whole = matrix.words / kLineWords, rest = matrix.words % kLineWords;
  for (int64_t row = 0; row < matrix.rows; ++row, input += matrix.words) {
    for (int64_t s = 0; s < whole; ++s)
      __builtin_memcpy(&matrix[s][row], input + s * kLineWords, sizeof(Line));
    if (rest == 0) continue;
    for (Vector& part : matrix[whole][row].parts) part = Vector{};
    CopyWords(&matrix[whole][row][0], input + whole * kLineWords, rest);
  }
}

inline void Store(const Matrix matrix, uint32_t* output) {
  const int64_t whole = matrix.words / kLineWords, rest = matrix.words % kLineWords;
  for (int64_t row = 0; row < matrix.rows; ++row, output += matrix.words) {
    for (int64_t s = 0; s < whole; ++s)
      __builtin_memcpy(output + s * kLineWords, &matrix[s][row], sizeof(Line));
    if (rest) CopyWords(output + whole * kLineWords, &matrix[whole][row][0], rest);
  }
}

}  // namespace strips
}  // namespace
