// Symmetric updates of a large matrix, which wait until there are enough to fill the tables.
#pragma once

#include "../transposes.h"
#include "updates.h"

namespace {
namespace strips {

// Each two slots hold rows a and b, which stand for a bᵀ + b aᵀ, or else for a aᵀ + b bᵀ.
class Pending {
 public:
  explicit Pending(const Matrix matrix)
      : matrix_(matrix), capacity_(Capacity(matrix.rows)), lines_(capacity_ * matrix.strips),
        choices_(capacity_ / 32 * matrix.strips * kLineBits) {}

  bool HasMemory() const { return lines_.data && choices_.data; }
  void Clear() { count_ = 0; }

  // One strip of the next two rows, which belong to no update until `Keep`.
  Line* Next(int64_t strip) const { return lines_.data + strip * capacity_ + count_; }

  // Copies a row of the matrix to one of those two, with all updates, from strip `first` on.
  void Fetch(int64_t row, int which, int64_t first) const {
    if (matrix_.words <= kLanes) return FetchVector(row, which);
    int32_t chosen[32 * kMaxUpdates];
    int64_t listed = 0;
    Line* const column = lines_.data + row / kLineBits * capacity_;
    for (int64_t k = 0; k < count_; ++k)
      chosen[listed] = partners_[k], listed += column[k].Bit(row);
    for (int64_t s = first; s < matrix_.strips; ++s) {
      Line sum = matrix_[s][row], *const lines = lines_.data + s * capacity_;
      for (int64_t k = 0; k < listed; ++k) sum ^= lines[chosen[k]];
      for (int p = 0; p < Line::kParts; ++p) lines[count_ + which].parts[p] = sum.parts[p];
    }
  }

  // The first column of the next row, from word `w` on, or else the number of rows.
  int64_t FirstColumn(int64_t w) const {
    for (; w < matrix_.words; ++w)
      if (const uint32_t word = Next(uint64_t(w) / kLineWords)[0][uint64_t(w) % kLineWords])
        return Min(32 * w + __builtin_ctz(word), matrix_.rows);
    return matrix_.rows;
  }

  void Keep(bool is_crossed = true) {
    partners_[count_] = count_ + is_crossed, partners_[count_ + 1] = count_ + !is_crossed;
    count_ += 2;
  }

  // If enough updates wait, gives them to the rows and columns from `top` on.
  void MakeRoom(int64_t top, const Helpers& helpers) {
    if (count_ % 32 || count_ < Capacity(matrix_.rows - top)) return;
    const int updates = count_ / 32;
    Choices choices[kMaxUpdates];
    for (int k = 0; k < updates; ++k) {
      choices[k] = {choices_.data + k * matrix_.strips * kLineBits, top, matrix_.rows};
      for (int64_t s = top / kLineBits; s < matrix_.strips; ++s)
        FindChoices(lines_.data + s * capacity_, partners_ + 32 * k, WordsOf(s),
                    choices[k].words + s * kLineBits);
      choices[k].Trim();
    }
    const int64_t lines = updates * (matrix_.rows - top);
    ForEachStrip(helpers, top / kLineBits, matrix_.strips, lines, [&](int64_t s, Line* tables) {
      const Sources* sources = reinterpret_cast<const Sources*>(lines_.data + s * capacity_);
      const int finished = Max(0, top / 32 - s * kLineWords);
      const Parts live{finished / kLanes, (WordsOf(s) - 1) / kLanes + 1};
      AddAllChosen(matrix_[s], choices, sources, updates, top, matrix_.rows, tables, live);
    });
    Clear();
  }

 private:
  int WordsOf(int64_t strip) const { return Min(kLineWords, matrix_.words - strip * kLineWords); }

  // For so short a row, masks cost less than a list whose length cannot be foreseen.
  void FetchVector(uint64_t row, int which) const {
    using Signed = int32_t __attribute__((vector_size(kVectorBytes)));
    Line* const lines = lines_.data;
    Vector sums[2] = {matrix_[0][row].parts[0]};
    for (int64_t k = 0; k < count_; k += 2)
      for (int half = 0; half < 2; ++half) {
        const Vector word = Vector{} + lines[k + half][row / 32];
        const Vector mask = Vector(Signed(word << uint32_t(31 - row % 32)) >> 31);
        sums[half] ^= mask & lines[partners_[k + half]].parts[0];
      }
    for (Vector& part : lines[count_ + which].parts) part = Vector{};
    lines[count_ + which].parts[0] = sums[0] ^ sums[1];
  }

  // Holding updates back saves passes over a matrix that is out of cache, but each row costs more.
  static int64_t Capacity(int64_t rows) { return 32 * Min(1 + rows / 1500, kMaxUpdates); }

  // By symmetry, row r takes a source if that source's partner has bit r. So the choices of a
  // strip's rows are the transpose of the partners.
  static void FindChoices(const Line* sources, const int32_t* partners, int words,
                          uint32_t* choices) {
    for (int p = 0; p * kLanes < words; ++p, choices += 32 * kLanes) {
      Vector block[32];
      for (int k = 0; k < 32; ++k) block[k] = sources[partners[k]].parts[p];
      transposes::FlipBlocks(block);
      for (int lane = 0; lane < Min(kLanes, words - p * kLanes); ++lane)
        for (int k = 0; k < 32; ++k) choices[32 * lane + k] = block[k][lane];
    }
  }

  const Matrix matrix_;
  const int64_t capacity_;
  const Buffer<Line> lines_;
  const Buffer<uint32_t> choices_;
  int64_t count_ = 0;
  int32_t partners_[32 * kMaxUpdates];
};

}  // namespace strips
}  // namespace
