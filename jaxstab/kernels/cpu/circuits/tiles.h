// A matrix in tiles of one row for each lane, and sets of its rows.
#pragma once

#include "../vector.h"

namespace {
namespace tiles {

// Rows come in bands, which fill a word of marks each.
constexpr int kBandRows = 64, kBandTiles = kBandRows / kLanes;

inline int64_t CountBands(int64_t rows) { return (rows - 1) / kBandRows + 1; }

struct Matrix {
  Vector* data;
  int64_t bands, words;

  int64_t Tiles() const { return bands * kBandTiles; }
  int64_t Vectors() const { return Tiles() * words; }
  void Clear() const { __builtin_memset(data, 0, Vectors() * kVectorBytes); }

  Vector* operator[](int64_t tile) const { return data + tile * words; }
  // Its words are kLanes apart.
  uint32_t* Row(uint64_t row) const {
    return reinterpret_cast<uint32_t*>((*this)[row / kLanes]) + row % kLanes;
  }
  uint32_t& operator()(int64_t row, int64_t word) const { return Row(row)[word * kLanes]; }
};

// Lane k is all ones if bit k is set.
inline Vector LaneMask(uint32_t bits) {
  Vector own;
  for (int lane = 0; lane < kLanes; ++lane) own[lane] = 1u << lane;
  return reinterpret_cast<Vector>((own & bits) == own);
}

// A bit for each row of a matrix.
struct Marks {
  uint64_t* bits;
  int64_t bands;

  // Marks the rows where `test` of their tile sets the top bit, and returns whether there are any.
  template <class Test> bool Set(const Matrix matrix, Test test) const {
    uint64_t any = 0;
    for (int64_t band = 0, end = bands; band < end; ++band) {
      uint64_t found = 0;
      for (int k = 0; k < kBandTiles; ++k)
        found |= uint64_t{LaneBits(test(matrix[band * kBandTiles + k]))} << k * kLanes;
      any |= bits[band] = found;
    }
    return any;
  }

  // The same for rows with an odd number of ones in the listed columns, of which there are some.
  bool SetOdd(const Matrix matrix, const uint32_t* columns, int listed) const {
    auto top = [](const Vector* tile, uint32_t column) {
      return tile[column / 32] << ~column % 32;
    };
    const uint32_t first = columns[0], last = columns[listed - 1];
    if (listed == 1) return Set(matrix, [=](auto tile) { return top(tile, first); });
    if (listed == 2)
      return Set(matrix, [=](auto tile) { return top(tile, first) ^ top(tile, last); });
    return Set(matrix, [=](auto tile) {
      Vector sum{};
      for (int k = 0; k < listed; ++k) sum ^= top(tile, columns[k]);
      return sum;
    });
  }

  void Clear() const { __builtin_memset(bits, 0, 8 * bands); }
  void Add(uint64_t row) const { bits[row / kBandRows] |= uint64_t{1} << row % kBandRows; }
  void Drop(uint64_t row) const { bits[row / kBandRows] &= ~(uint64_t{1} << row % kBandRows); }

  // The first marked row that is among the others, or that is not. It is -1 if there is none.
  int64_t FirstInside(const Marks others) const { return First(others, 0); }
  int64_t FirstOutside(const Marks others) const { return First(others, ~uint64_t{0}); }

  int64_t First(const Marks others, uint64_t flip) const {
    for (int64_t band = 0; band < bands; ++band)
      if (const uint64_t found = bits[band] & (others.bits[band] ^ flip))
        return band * kBandRows + __builtin_ctzll(found);
    return -1;
  }

  template <class Visit> void ForEachRow(Visit visit) const {
    for (int64_t band = 0, end = bands; band < end; ++band)
      for (uint64_t left = bits[band]; left; left &= left - 1)
        visit(band * kBandRows + __builtin_ctzll(left));
  }

  // Calls visit(tile, mask) for the tiles that have marks.
  template <class Visit> void ForEachTile(Visit visit) const {
    for (int64_t band = 0, end = bands; band < end; ++band)
      for (uint64_t left = bits[band]; left;) {
        const int tile = __builtin_ctzll(left) / kLanes;
        visit(band * kBandTiles + tile, LaneMask(left >> tile * kLanes));
        left &= ~uint64_t{0} << (kLanes - 1) << 1 << tile * kLanes;
      }
  }
};

}  // namespace tiles
}  // namespace
