// Layers of column operations on a ring of sites. See `sweep_ring` in operations.py for the rules.
// Vectors run across the sites of one matrix.
#pragma once

#include "../vector.h"

namespace {
namespace ring {

constexpr uint32_t kMapBits = 0xFFFF;
constexpr int kPivotBit = 16;
// From this many sites on, a pivot row is searched, so many vectors at a time.
constexpr int64_t kLongRing = 200, kSearchVectors = 32 / kLanes;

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

// The same on a long ring, where the pivot row is mostly zero, and it pays to look for the rest.
void SparsePivot(Lines matrix, int64_t words, int64_t site, uint32_t* column) {
  uint32_t* const places = column + words;
  int64_t count = 0;
  for (int64_t w = 0; w < words; ++w)
    places[count] = w, column[count] = matrix.Sites(w)[site], count += column[count] != 0;
  if (count == 0) return;
  const uint32_t pivot = column[0] & -column[0];
  const Vector *const first = matrix[places[0]], *const second = matrix[words + places[0]];
  for (int64_t start = 0; start < matrix.vectors; start += kSearchVectors) {
    Vector any{};
    for (int64_t v = start; v < start + kSearchVectors; ++v) any |= first[v] | second[v];
    if (!AnyLane(any & pivot)) continue;
    Vector in_row[2][kSearchVectors];
    for (int v = 0; v < kSearchVectors; ++v) {
      in_row[0][v] = NonZero(first[start + v] & pivot);
      in_row[1][v] = NonZero(second[start + v] & pivot);
    }
    for (int64_t k = 0; k < count; ++k) {
      const Vector rows = Vector{} + column[k];
      for (int half = 0; half < 2; ++half) {
        Vector* const target = matrix[half * words + places[k]] + start;
        for (int v = 0; v < kSearchVectors; ++v) target[v] ^= in_row[half][v] & rows;
      }
    }
  }
  matrix.Sites(words + places[0])[site] |= pivot;
}

inline Plan MakePlan(const Job& job) {
  const auto [batch, _, words, sites] = job.inputs[0].shape;
  return {batch, ChunkOf(job.inputs[1].shape[1] * sites * (sites + 64) * words), 1};
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, halves, words, sites] = job.inputs[0].shape;
  const bool sparse = sites >= kLongRing;
  const int64_t step = sparse ? kSearchVectors : 1, lines = halves * words;
  const int64_t vectors = ((sites - 1) / (step * kLanes) + 1) * step;
  const int64_t size = Lines::Size(lines, vectors), total = 2 * size + Lines::Size(1, vectors);
  const Buffer<Vector> memory(total);
  const Buffer<uint32_t> pivots(sites), column(2 * words);
  if (!memory.data || !pivots.data || !column.data) return false;
  __builtin_memset(memory.data, 0, total * sizeof(Vector));
  Lines matrix{memory.data, vectors}, spare{memory.data + size, vectors};
  const Lines steps{memory.data + 2 * size, vectors};
  const auto pivot = sparse           ? SparsePivot
                     : words % 4 == 0 ? Pivot<4>
                     : words % 2 == 0 ? Pivot<2>
                                      : Pivot<1>;

  for (int64_t index = begin; index < end; ++index) {
    const uint32_t* const input = Item<uint32_t>(job.inputs[0], index);
    for (int64_t line = 0; line < lines; ++line)
      __builtin_memcpy(matrix[line], input + line * sites, 4 * sites);
    for (int64_t layer = 0; layer < job.inputs[1].shape[1]; ++layer) {
      __builtin_memcpy(steps[0], Item<uint32_t>(job.inputs[1], index) + layer * sites, 4 * sites);
      steps.Close(0, sites);
      for (int64_t line = 0; line < lines; ++line) matrix.Close(line, sites);
      // Listed without a branch, which would be hard to predict.
      int64_t count = 0;
      for (int64_t site = 0; site < sites; ++site) {
        pivots.data[count] = site;
        count += steps.Sites(0)[site] >> kPivotBit != 0;
      }
      const Lines mapped = spare;
      MapPairs(matrix, mapped, words, steps[0]);
      spare = matrix, matrix = mapped;
      for (int64_t k = 0; k < count && !Cancelled(); ++k)
        pivot(matrix, words, pivots.data[k], column.data);
      if (Cancelled()) return false;
    }
    for (int64_t line = 0; line < lines; ++line)
      __builtin_memcpy(Item<uint32_t>(job.outputs[0], index) + line * sites, matrix[line],
                       4 * sites);
  }
  return true;
}

}  // namespace ring
}  // namespace
