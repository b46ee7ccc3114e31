// A matrix with every entry stored. Vectors run across the sites.
#pragma once

#include "steps.h"

namespace {
namespace rings {

// From this many sites on, a pivot row is searched, so many vectors at a time.
constexpr int64_t kLongRing = 200, kSearchVectors = 32 / kLanes;

// Lines of one word per site. Lines below `words` hold each site's first column, and the rest its
// second.
struct Lines {
  Vector* data;
  int64_t vectors;

  // A spare vector keeps the lines out of each other's cache sets.
  static int64_t Size(int64_t lines, int64_t vectors) { return lines * (vectors + 1); }

  Vector* operator[](int64_t line) const { return data + Size(line, vectors); }
  Lines From(int64_t line) const { return {(*this)[line], vectors}; }
  uint32_t* Sites(int64_t line) const { return reinterpret_cast<uint32_t*>((*this)[line]); }
};

// The vector that starts `shift` sites later.
inline Vector Shifted(const Vector* vector, int64_t shift) {
  Vector shifted;
  __builtin_memcpy(&shifted, reinterpret_cast<const uint32_t*>(vector) + shift, sizeof(Vector));
  return shifted;
}

// Adds the pivot row to the marked rows of kCount lines, in one half of the matrix.
template <int kCount>
void AddRow(const Vector* source, uint32_t pivot, Lines target, const uint32_t* marks) {
  Vector rows[kCount];
  for (int w = 0; w < kCount; ++w) rows[w] = Vector{} + marks[w];
  for (int64_t v = 0; v < target.vectors; ++v) {
    const Vector in_row = reinterpret_cast<Vector>((source[v] & pivot) == pivot);
    for (int w = 0; w < kCount; ++w) target[w][v] ^= in_row & rows[w];
  }
}

// A short ring adds a row to kCount lines at once, which saves unpredictable branches; its words
// are a multiple of that. A long ring has kCount = 0. Its pivot rows are mostly zero, so it pays to
// look for the rest.
template <int kCount> class Dense {
  const int64_t words_, sites_, vectors_;
  const int32_t* const offsets_;
  // Two matrices and the steps, with a spare vector at both ends for the lanes that have no
  // partner.
  const Buffer<Vector> memory_{Lines::Size(4 * words_ + 1, vectors_) + 2};
  // The marked rows: for a short ring each word of them, and for a long one those in `places_`.
  const Buffer<uint32_t> marks_{words_ + 1}, places_{words_ + 1};
  Lines matrix_{memory_.data + 1, vectors_}, spare_ = matrix_.From(2 * words_);
  const Lines steps_ = matrix_.From(4 * words_);
  int64_t marked_ = words_, top_ = 0;

  static int64_t CountVectors(int64_t sites) {
    const int64_t step = kCount ? 1 : kSearchVectors;
    return ((sites - 1) / (step * kLanes) + 1) * step;
  }

  int64_t Place(int64_t k) const { return kCount ? k : places_.data[k]; }

  // Maps the lanes that have one of two codes for their partners, and returns those lanes. The
  // first call for a vector also copies all others.
  template <bool kIsFirst>
  __attribute__((always_inline)) uint32_t MapLanes(int64_t v, uint32_t code, uint32_t other_code) {
    const Lines from = matrix_, to = spare_;
    const int64_t words = words_, shift = offsets_[code], other_shift = offsets_[other_code];
    const Vector* const steps = steps_[0] + v;
    const auto has_code = *steps >> kPartnerBit == code;
    const Vector lanes = reinterpret_cast<Vector>(has_code | (*steps >> kPartnerBit == other_code));
    auto of_partner = [&](const Vector* own) {
      return has_code ? Shifted(own, shift) : Shifted(own, other_shift);
    };
    const Vector map = (*steps | (of_partner(steps) & kMapBits) >> 8) & lanes;
    Vector masks[8];
    for (int bit = 0; bit < 8; ++bit) masks[bit] = BitMask(map, bit);
    for (int64_t w = 0; w < words; ++w) {
      const Vector *first = from[w] + v, *second = from[words + w] + v;
      const Vector inputs[4] = {*first, *second, of_partner(first), of_partner(second)};
      for (int output = 0; output < 2; ++output) {
        Vector& target = to[output * words + w][v];
        Vector sum = kIsFirst ? inputs[output] : target;
        for (int k = 0; k < 4; ++k) sum ^= masks[4 * output + k] & inputs[k];
        target = sum;
      }
    }
    return LaneBits(lanes);
  }

  // The same for the first two codes among the waiting lanes.
  template <bool kIsFirst> uint32_t MapWaiting(int64_t v, uint32_t waiting) {
    const Vector codes = steps_[0][v] >> kPartnerBit;
    const uint32_t code = waiting ? codes[__builtin_ctz(waiting)] : 0;
    const uint32_t others = waiting & LaneBits(NonZero(codes ^ code));
    return MapLanes<kIsFirst>(v, code, others ? codes[__builtin_ctz(others)] : code);
  }

  void AddInShortRing(int64_t word, uint32_t pivot) {
    const Lines matrix = matrix_;
    const int64_t words = words_, own = word / kCount * kCount;
    const uint32_t* const marks = marks_.data;
    auto add = [&](int64_t w) {
      uint32_t any = 0;
      for (int k = 0; k < kCount; ++k) any |= marks[w + k];
      for (int64_t half = 0; any && half < 2 * words; half += words)
        AddRow<kCount>(matrix[half + word], pivot, matrix.From(half + w), marks + w);
    };
    // The pivot row may be added to itself, so its line goes last.
    for (int64_t w = top_ / kCount * kCount; w < own; w += kCount) add(w);
    for (int64_t w = own + kCount; w < words; w += kCount) add(w);
    add(own);
  }

  void AddInLongRing(int64_t word, uint32_t pivot) {
    const Lines matrix = matrix_;
    const int64_t words = words_, count = marked_;
    const uint32_t *const marks = marks_.data, *const places = places_.data;
    const Vector *const first = matrix[word], *const second = matrix[words + word];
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
        const Vector rows = Vector{} + marks[k];
        for (int half = 0; half < 2; ++half) {
          Vector* const target = matrix[half * words + places[k]] + start;
          for (int v = 0; v < kSearchVectors; ++v) target[v] ^= in_row[half][v] & rows;
        }
      }
    }
  }

 public:
  Dense(int64_t words, int64_t sites, const int32_t* offsets)
      : words_(words), sites_(sites), vectors_(CountVectors(sites)), offsets_(offsets) {
    if (IsReady())
      __builtin_memset(memory_.data, 0, (Lines::Size(4 * words + 1, vectors_) + 2) * kVectorBytes);
  }

  bool IsReady() const { return memory_.data && marks_.data && places_.data; }

  void Load(const uint32_t* input) {
    for (int64_t line = 0; line < 2 * words_; ++line)
      __builtin_memcpy(matrix_[line], input + line * sites_, 4 * sites_);
  }

  void Store(uint32_t* output) const {
    for (int64_t line = 0; line < 2 * words_; ++line)
      __builtin_memcpy(output + line * sites_, matrix_[line], 4 * sites_);
  }

  void MapPairs(const uint32_t* steps) {
    __builtin_memcpy(steps_[0], steps, 4 * sites_);
    // On a ring nearly all lanes have these two codes, which spares looking.
    const bool is_ring = offsets_[1] == 1 && offsets_[2] == -1;
    for (int64_t v = 0; v < vectors_; ++v) {
      uint32_t waiting = LaneBits(NonZero(steps_[0][v] >> kPartnerBit));
      waiting &= ~(is_ring ? MapLanes<true>(v, 1, 2) : MapWaiting<true>(v, waiting));
      while (waiting) waiting &= ~MapWaiting<false>(v, waiting);
    }
    const Lines mapped = spare_;
    spare_ = matrix_, matrix_ = mapped;
  }

  bool MarkColumn(int64_t site, int side) {
    const Lines column = matrix_.From(side * words_);
    const int64_t words = words_;
    uint32_t *const marks = marks_.data, *const places = places_.data;
    int64_t found = kCount ? words : 0;
    if constexpr (kCount) {
      for (int64_t w = words - 1; w >= 0; --w)
        marks[w] = column.Sites(w)[site], found = marks[w] ? w : found;
      return (top_ = found) < words;
    }
    for (int64_t w = 0; w < words; ++w)
      places[found] = w, marks[found] = column.Sites(w)[site], found += marks[found] != 0;
    return (marked_ = found);
  }

  void AlsoMark(uint64_t row) {
    if constexpr (kCount) marks_.data[row / 32] |= 1u << row % 32;
    else places_.data[marked_] = row / 32, marks_.data[marked_++] = 1u << row % 32;
  }

  void MarkOnly(uint64_t row) {
    if constexpr (kCount) __builtin_memset(marks_.data, 0, 4 * words_), top_ = row / 32;
    else marked_ = 0;
    AlsoMark(row);
  }

  int64_t FirstMarked() const { return 32 * Place(top_) + __builtin_ctz(marks_.data[top_]); }

  int64_t FirstMarkedStabilizer(Roles roles) const {
    for (int64_t k = top_; k < marked_; ++k)
      if (const uint32_t found = marks_.data[k] & roles.StabilizersIn(Place(k)))
        return 32 * Place(k) + __builtin_ctz(found);
    return -1;
  }

  void AddToMarked(uint64_t row) {
    if constexpr (kCount) AddInShortRing(row / 32, 1u << row % 32);
    else AddInLongRing(row / 32, 1u << row % 32);
  }

  void SetLetter(uint64_t row, int64_t site, int side) {
    matrix_.Sites(side * words_ + row / 32)[site] |= 1u << row % 32;
  }
};

}  // namespace rings
}  // namespace
