// Layers of column operations on a ring of sites. See `sweep_ring` in kernels.py for the rules.
// Vectors run across the sites of one matrix.
#pragma once

#include "vector.h"

namespace {
namespace ring {

constexpr uint32_t kMapBits = 0xFFFF;
constexpr int kPivotBit = 16;

// Lines of one word per site. Each has a spare vector at both ends, to close the ring in.
struct Lines {
  Vector* data;
  int64_t vectors;

  static int64_t Size(int64_t lines, int64_t vectors) { return lines * (vectors + 2); }

  Vector* operator[](int64_t line) const { return data + Size(line, vectors) + 1; }
  Lines From(int64_t line) const { return {data + Size(line, vectors), vectors}; }
  uint32_t* Sites(int64_t line) const { return reinterpret_cast<uint32_t*>((*this)[line]); }

  void Close(int64_t line, int64_t sites) const {
    Sites(line)[-1] = Sites(line)[sites - 1];
    Sites(line)[sites] = Sites(line)[0];
  }
};

// The vector that starts `shift` sites later.
inline Vector Shifted(const Vector* vector, int shift) {
  Vector shifted;
  __builtin_memcpy(&shifted, reinterpret_cast<const uint32_t*>(vector) + shift, sizeof(Vector));
  return shifted;
}

// Lines below `words` hold each site's first column, and the rest its second.
void MapPairs(Lines from, Lines to, int64_t words, const Vector* steps) {
  for (int64_t v = 0; v < from.vectors; ++v) {
    const auto leads = (steps[v] & kMapBits) != 0;
    const Vector map = steps[v] | (Shifted(steps + v, -1) & kMapBits) >> 8;
    Vector masks[8];
    for (int bit = 0; bit < 8; ++bit) masks[bit] = NonZero(map & (1u << bit));
    for (int64_t w = 0; w < words; ++w) {
      const Vector *first = from[w] + v, *second = from[words + w] + v;
      const Vector inputs[4] = {*first, *second, leads ? Shifted(first, 1) : Shifted(first, -1),
                                leads ? Shifted(second, 1) : Shifted(second, -1)};
      for (int output = 0; output < 2; ++output) {
        Vector sum = inputs[output];
        for (int k = 0; k < 4; ++k) sum ^= masks[4 * output + k] & inputs[k];
        to[output * words + w][v] = sum;
      }
    }
  }
}

// Adds the pivot row to the marked rows of kCount lines, in one half of the matrix.
template <int kCount>
void AddRow(const Vector* source, uint32_t pivot, Lines target, const uint32_t* marks) {
  Vector rows[kCount];
  for (int w = 0; w < kCount; ++w) rows[w] = Vector{} + marks[w];
  for (int64_t v = 0; v < target.vectors; ++v) {
    const auto in_row = (source[v] & pivot) != 0;
    for (int w = 0; w < kCount; ++w) target[w][v] = in_row ? target[w][v] ^ rows[w] : target[w][v];
  }
}

// `words` is a multiple of kCount. Taking that many lines at once saves unpredictable branches.
template <int kCount> void Pivot(Lines matrix, int64_t words, int64_t site, uint32_t* column) {
  int64_t top = words;
  for (int64_t w = words - 1; w >= 0; --w) {
    column[w] = matrix.Sites(w)[site];
    top = column[w] ? w : top;
  }
  if (top == words) return;
  const uint32_t pivot = column[top] & -column[top];
  // The pivot row is added to itself too, which clears it. So its line goes last.
  for (int64_t w = words - kCount; w + kCount > top; w -= kCount) {
    uint32_t any = 0;
    for (int k = 0; k < kCount; ++k) any |= column[w + k];
    for (int64_t half = 0; any && half < 2 * words; half += words)
      AddRow<kCount>(matrix[half + top], pivot, matrix.From(half + w), column + w);
  }
  matrix.Sites(words + top)[site] |= pivot;
}

}  // namespace ring
}  // namespace
