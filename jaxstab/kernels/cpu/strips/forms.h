// Reduction of a large quadratic form. Each variable in turn is summed out with its first
// neighbour, by the step that portable/forms.py derives. Their rows a and b add a bᵀ + b aᵀ to the
// matrix, which also zeroes both variables.
#pragma once

#include "../transposes.h"
#include "updates.h"

namespace {
namespace strips {

struct Form {
  int64_t rank;  // -1 if memory ran out
  bool negative, zero;

  int Sign() const { return zero ? 0 : negative ? -1 : 1; }
};

// The pairs of rows (a, b) whose updates the matrix has not had yet.
struct Pending {
  Line* data;
  int64_t capacity, count;

  Line* operator[](int64_t strip) const { return data + strip * capacity; }
};

// Appends the current value of a row, given the first `count` pending rows, from strip `first` on.
inline void AppendRow(const Matrix matrix, Pending& pending, int64_t count, int64_t row,
                      int64_t first) {
  int32_t chosen[32 * kMaxUpdates];
  int64_t listed = 0;
  Line* const column = pending[row / kLineBits];
  for (int64_t k = 0; k < count; ++k) chosen[listed] = k ^ 1, listed += column[k].Bit(row);
  for (int64_t s = first; s < matrix.strips; ++s) {
    Line sum = matrix[s][row], *const lines = pending[s];
    for (int64_t k = 0; k < listed; ++k) sum ^= lines[chosen[k]];
    lines[pending.count] = sum;
  }
  ++pending.count;
}

// Sums out variable u. Returns the neighbour that went with it, or u if it has none.
inline int64_t SumOut(const Matrix matrix, Pending& pending, Line* linear, int64_t u, Form& form) {
  const int64_t slot = pending.count, first = u / kLineBits;
  AppendRow(matrix, pending, slot, u, first);
  auto word_of_a = [&](uint64_t w) { return pending[w / kLineWords][slot][w % kLineWords]; };
  int64_t w = u / 32;
  while (w < matrix.words && !word_of_a(w)) ++w;
  const bool alpha = linear[first].Bit(u);
  const int64_t v = w < matrix.words ? 32 * w + __builtin_ctz(word_of_a(w)) : matrix.rows;
  if (v >= matrix.rows) {
    form.zero |= alpha;
    pending.count = slot;
    return u;
  }

  AppendRow(matrix, pending, slot, v, first);
  const bool beta = linear[v / kLineBits].Bit(v);
  form.rank += 2;
  form.negative ^= alpha && beta;
  for (int64_t s = first; s < matrix.strips; ++s)
    for (int p = 0; p < Line::kParts; ++p) {
      const Vector a = pending[s][slot].parts[p], b = pending[s][slot + 1].parts[p];
      linear[s].parts[p] ^= (a & b) ^ (b & -uint32_t(alpha)) ^ (a & -uint32_t(beta));
    }
  return v;
}

// By symmetry, row r takes a if b has bit r, and b if a has: the choices of a strip's 512 rows are
// the transpose of its sources.
inline void FindChoices(const Line* sources, uint32_t* choices) {
  for (int p = 0; p < Line::kParts; ++p, choices += 32 * kLanes) {
    Vector block[32];
    for (int k = 0; k < 32; ++k) block[k] = sources[k ^ 1].parts[p];
    transposes::FlipBlocks(block);
    for (int lane = 0; lane < kLanes; ++lane)
      for (int k = 0; k < 32; ++k) choices[32 * lane + k] = block[k][lane];
  }
}

// Gives the pending updates to the rows and columns from `top` on.
inline void Flush(const Matrix matrix, Pending& pending, int64_t top, uint32_t* words,
                  const Helpers& helpers) {
  const int updates = pending.count / 32;
  Choices choices[kMaxUpdates];
  for (int k = 0; k < updates; ++k) {
    choices[k] = {words + k * matrix.strips * kLineBits, top, matrix.rows};
    for (int64_t s = top / kLineBits; s < matrix.strips; ++s)
      FindChoices(pending[s] + 32 * k, choices[k].words + s * kLineBits);
    choices[k].Trim();
  }
  const int64_t lines = updates * (matrix.rows - top);
  ForEachStrip(helpers, top / kLineBits, matrix.strips, lines, [&](int64_t s, Line* tables) {
    const Sources* sources = reinterpret_cast<const Sources*>(pending[s]);
    AddAllChosen(matrix[s], choices, sources, updates, top, matrix.rows, tables);
  });
  pending.count = 0;
}

// The matrix is symmetric, with the linear terms on its diagonal.
inline Form ReduceForm(const Matrix matrix, const Helpers& helpers) {
  // Holding updates back saves passes over a matrix that is out of cache, but each row costs more.
  auto capacity = [](int64_t rows) { return 32 * Min(1 + rows / 1500, kMaxUpdates); };
  const Buffer<Line> lines((capacity(matrix.rows) + 1) * matrix.strips);
  const Buffer<uint32_t> words(capacity(matrix.rows) / 32 * matrix.strips * kLineBits);
  const Buffer<bool> summed(matrix.rows);
  if (!lines.data || !words.data || !summed.data) return {-1, false, false};
  Pending pending{lines.data, capacity(matrix.rows), 0};
  Line* const linear = pending[matrix.strips];
  __builtin_memset(linear, 0, matrix.strips * sizeof(Line));
  __builtin_memset(summed.data, 0, matrix.rows);
  for (int64_t i = 0; i < matrix.rows; ++i) {
    uint32_t& word = matrix.Word(i, i / 32);
    linear[i / kLineBits][i % kLineBits / 32] |= word & 1u << i % 32;
    word &= ~(1u << i % 32);
  }

  Form form{};
  for (int64_t u = 0; u < matrix.rows && !Cancelled(); ++u) {
    if (summed.data[u]) continue;
    if (pending.count % 32 == 0 && pending.count >= capacity(matrix.rows - u))
      Flush(matrix, pending, u, words.data, helpers);
    summed.data[SumOut(matrix, pending, linear, u, form)] = true;
  }
  return form;
}

}  // namespace strips
}  // namespace
