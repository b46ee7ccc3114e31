// The elimination modulo 3, on two planes of bits: one for the entries 1, and one for the 2s.
#pragma once

#include "modular.h"

namespace {
namespace trits {

constexpr int kBlockEntries = 32 * kLanes;

struct Block {
  Vector ones, twos;

  Block operator-() const { return {twos, ones}; }
  // Without branches, which random factors would defeat.
  Block operator*(uint32_t factor) const {
    const uint32_t once = -(factor & 1), twice = -(factor >> 1);
    return {(ones & once) | (twos & twice), (twos & once) | (ones & twice)};
  }
  Block operator+(const Block& other) const {
    const Vector differs = (ones | other.twos) ^ (twos | other.ones);
    return {(twos | other.twos) ^ differs, (ones | other.ones) ^ differs};
  }
};

// Where a column's bit of ones lies in a row. Its bit of twos lies kLanes words later.
struct Place {
  int64_t word;
  uint32_t shift;

  explicit Place(uint64_t column)
      : word(column / kBlockEntries * 2 * kLanes + column / 32 % kLanes), shift(column % 32) {}

  uint32_t In(const Block* row) const {
    const uint32_t* const words = reinterpret_cast<const uint32_t*>(row) + word;
    return (words[0] >> shift & 1) + 2 * (words[kLanes] >> shift & 1);
  }
};

// Ones in the low half, and twos in the high half, for 32 entries.
inline uint64_t PackWord(const modular::Ring ring, const uint32_t* entries) {
  uint64_t both = 0;
#pragma GCC unroll 8
  for (int k = 0; k < 32; k += kLanes) {
    Vector values;
    __builtin_memcpy(&values, entries + k, kVectorBytes);
    values = ring(values);
    both |= (LaneBits(values << 31) | uint64_t{LaneBits(values << 30)} << 32) << k;
  }
  return both;
}

inline void UnpackWord(uint32_t ones, uint32_t twos, uint32_t* entries) {
  Vector lane_bits;
  for (int lane = 0; lane < kLanes; ++lane) lane_bits[lane] = 1u << lane;
#pragma GCC unroll 8
  for (int k = 0; k < 32; k += kLanes) {
    const Vector bits = lane_bits << k;
    const Vector values = (NonZero(bits & ones) & 1) | (NonZero(bits & twos) & 2);
    __builtin_memcpy(entries + k, &values, kVectorBytes);
  }
}

// The last word of a row may read or write past the row, but never past the matrix's `end`.
inline void Pack(const modular::Ring ring, const uint32_t* entries, int64_t count,
                 const uint32_t* end, Block* row) {
  for (int64_t start = 0; start < count; start += 32) {
    uint32_t padded[32];
    const uint32_t* from = entries + start;
    if (end - from < 32) {
      for (int k = 0; k < 32; ++k) padded[k] = k < end - from ? from[k] : 0;
      from = padded;
    }
    const uint64_t both = PackWord(ring, from);
    const uint32_t in_row = count - start < 32 ? (1u << (count - start)) - 1 : ~0u;
    uint32_t* const words = reinterpret_cast<uint32_t*>(row) + Place(start).word;
    words[0] = both & in_row, words[kLanes] = both >> 32 & in_row;
  }
}

inline void Unpack(const Block* row, int64_t count, const uint32_t* end, uint32_t* entries) {
  for (int64_t start = 0; start < count; start += 32) {
    const uint32_t* const words = reinterpret_cast<const uint32_t*>(row) + Place(start).word;
    uint32_t padded[32], *const to = entries + start;
    const bool has_room = end - to >= 32;
    UnpackWord(words[0], words[kLanes], has_room ? to : padded);
    if (!has_room) __builtin_memcpy(to, padded, 4 * (end - to));
  }
}

inline int64_t FirstColumn(const Block* row, int64_t blocks, int64_t otherwise) {
  for (int64_t block = 0; block < blocks; ++block) {
    const Vector any = row[block].ones | row[block].twos;
    if (const uint32_t lanes = LaneBits(NonZero(any))) {
      const int lane = __builtin_ctz(lanes);
      return block * kBlockEntries + 32 * lane + __builtin_ctz(any[lane]);
    }
  }
  return otherwise;
}

// The latest pivot rows, and for each set of entries that a row may have in their pivots, the
// combination of them that clears those. Its number has those entries as digits in base 3.
class Panel {
  Block* const table_;
  const int64_t blocks_;
  int64_t columns_[4];
  int64_t first_ = 0;  // the first block that any of the rows has

  Block* Combination(int64_t number) const { return table_ + number * blocks_; }

 public:
  static constexpr int kRows = 4, kCombinations = 81;
  static constexpr int kPowers[kRows] = {1, 3, 9, 27};
  int count = 0;

  Panel(Block* table, int64_t blocks) : table_(table), blocks_(blocks) {}

  // Until the table is filled, it has only the negatives of the rows, at the powers of 3.
  void ClearSlowly(Block* row) const {
    for (int k = 0; k < count; ++k)
      AddMultiple(row, Place(columns_[k]).In(row), Combination(kPowers[k]));
  }

  // The row must be clear of the earlier pivots, and have a 1 in its own.
  void Add(const Block* row, int64_t pivot) {
    const int64_t block = pivot / kBlockEntries;
    first_ = count ? Min(first_, block) : block, columns_[count] = pivot;
    Block* const negative = Combination(kPowers[count]);
    for (int64_t b = 0; b < blocks_; ++b) negative[b] = -row[b];
    for (int k = 0; k < count; ++k)
      AddMultiple(Combination(kPowers[k]), Place(pivot).In(Combination(kPowers[k])), negative);
    ++count;
  }

  // For a full panel. The table repays itself only on so many rows.
  void ClearFrom(Block* rows, int64_t number) const {
    constexpr int64_t kFewestRows = 8, kWindow = 8;
    if (number < kFewestRows) {
      for (int64_t row = 0; row < number; ++row) ClearSlowly(rows + row * blocks_);
      return;
    }
    FillTable();
    const int64_t low = Min(Min(columns_[0], columns_[1]), Min(columns_[2], columns_[3]));
    const int64_t high = Max(Max(columns_[0], columns_[1]), Max(columns_[2], columns_[3]));
    if (high - low >= kWindow || high / 32 != low / 32) {
      const Place a(columns_[0]), b(columns_[1]), c(columns_[2]), d(columns_[3]);
      return AddCombinations(rows, number, [=](const Block* row) {
        return a.In(row) + 3 * b.In(row) + 9 * c.In(row) + 27 * d.In(row);
      });
    }
    // In a dense matrix the pivots lie close together, and one byte of each plane holds them all.
    uint8_t weights[kWindow] = {}, numbers[1 << kWindow] = {};
    for (int k = 0; k < kRows; ++k) weights[columns_[k] - low] = kPowers[k];
#pragma GCC unroll 8
    for (int bit = 0; bit < kWindow; ++bit)
      for (int byte = 0; byte < 1 << bit; ++byte)
        numbers[(1 << bit) + byte] = numbers[byte] + weights[bit];
    const Place start(low);
    AddCombinations(rows, number, [start, &numbers](const Block* row) {
      const uint32_t* const words = reinterpret_cast<const uint32_t*>(row) + start.word;
      return numbers[uint8_t(words[0] >> start.shift)] +
             2 * numbers[uint8_t(words[kLanes] >> start.shift)];
    });
  }

 private:
  template <class Reader> void AddCombinations(Block* rows, int64_t number, Reader read) const {
    const int64_t blocks = blocks_, first = first_;
    const Block* const table = table_;
    for (Block* row = rows; row < rows + number * blocks; row += blocks) {
      const int64_t index = read(row);
      if (!index) continue;
      const Block* const combination = table + index * blocks;
      for (int64_t b = first; b < blocks; ++b) row[b] = row[b] + combination[b];
    }
  }

  void AddMultiple(Block* row, uint32_t factor, const Block* source) const {
    for (int64_t b = first_; b < blocks_; ++b) row[b] = row[b] + source[b] * factor;
  }

  void FillTable() const {
    const Panel panel = *this;
    for (const int power : kPowers) {
      for (int64_t b = panel.first_; b < panel.blocks_; ++b) {
        // GCC would copy a whole block in halves of vectors, and then stall on reading it.
        const Block own{panel.Combination(power)[b].ones, panel.Combination(power)[b].twos};
        panel.Combination(2 * power)[b] = -own;
        for (int lower = 1; lower < power; ++lower) {
          const Block other{panel.Combination(lower)[b].ones, panel.Combination(lower)[b].twos};
          panel.Combination(power + lower)[b] = other + own;
          panel.Combination(2 * power + lower)[b] = other + -own;
        }
      }
    }
  }
};

// The same results as `modular::Eliminate`, which takes every other modulus.
inline bool Eliminate(const Job& job, int64_t begin, int64_t end) {
  const modular::Ring ring(job.inputs[1]);
  if (ring.modulus != 3) return modular::Eliminate(job, begin, end);
  const auto [batch, rows, columns, _] = job.inputs[0].shape;
  const int64_t blocks = (columns - 1) / kBlockEntries + 1;
  const Buffer<Block> matrix(rows * blocks), table(Panel::kCombinations * blocks);
  if (!matrix.data || !table.data) return false;
  for (int64_t index = begin; index < end; ++index) {
    const uint32_t* const input = Item<uint32_t>(job.inputs[0], index);
    uint32_t* const output = Item<uint32_t>(job.outputs[0], index);
    int32_t* const pivots = Item<int32_t>(job.outputs[1], index);
    for (int64_t row = 0; row < rows; ++row) {
      matrix.data[(row + 1) * blocks - 1] = Block{Vector{}, Vector{}};
      Pack(ring, input + row * columns, columns, input + rows * columns, matrix.data + row * blocks);
    }
    Panel panel(table.data, blocks);
    for (int64_t top = 0; top < rows; ++top) {
      if (Cancelled()) return false;
      Block* const source = matrix.data + top * blocks;
      panel.ClearSlowly(source);
      const int64_t pivot = pivots[top] = FirstColumn(source, blocks, columns);
      if (pivot < columns) {
        // Both 1 and 2 are their own inverses.
        const uint32_t entry = Place(pivot).In(source);
        for (int64_t b = 0; b < blocks; ++b) source[b] = source[b] * entry;
        panel.Add(source, pivot);
      }
      Unpack(source, columns, output + rows * columns, output + top * columns);
      if (panel.count < Panel::kRows) continue;
      panel.ClearFrom(source + blocks, rows - top - 1);
      panel.count = 0;
    }
  }
  return true;
}

}  // namespace trits
}  // namespace
