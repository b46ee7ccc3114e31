// A linear map from words to words, applied to a vector of them by looking up each digit.
#pragma once

#include "../vector.h"

namespace {

#if defined(__AVX2__)

// Each table is one vector, in which all lanes look up their digit at once.
class WordMap {
  static constexpr int kBits = __builtin_ctz(kLanes), kDigits = (32 + kBits - 1) / kBits;
  Vector tables_[kDigits];

  static Vector LookUp(Vector table, Vector indices) {
#if defined(__clang__)
    return __builtin_shufflevector(table, indices);
#else
    return __builtin_shuffle(table, indices);
#endif
  }

 public:
  // Bit k maps to images[k].
  explicit WordMap(const uint32_t* images) {
    Vector entries;
    for (int lane = 0; lane < kLanes; ++lane) entries[lane] = lane;
#pragma GCC unroll 16
    for (int d = 0; d < kDigits; ++d) {
      Vector table{};
      for (int k = 0; k < kBits && d * kBits + k < 32; ++k)
        table ^= BitMask(entries, k) & images[d * kBits + k];
      tables_[d] = table;
    }
  }

  Vector operator()(Vector words) const {
    Vector sum{};
    for (int d = 0; d < kDigits; ++d) sum ^= LookUp(tables_[d], words >> d * kBits);
    return sum;
  }
};

#else

// Narrow vectors hold no useful table, so each lane looks up its bytes in memory.
class WordMap {
  Vector tables_[4][256 / kLanes];

 public:
  explicit WordMap(const uint32_t* images) {
    for (int d = 0; d < 4; ++d, images += 8) {
      tables_[d][0] = Vector{0, images[0], images[1], images[0] ^ images[1]};
      for (int k = 2, filled = 1; k < 8; ++k, filled *= 2)
        for (int v = 0; v < filled; ++v) tables_[d][filled + v] = tables_[d][v] ^ images[k];
    }
  }

  Vector operator()(Vector words) const {
    auto map = [table = reinterpret_cast<const uint32_t*>(tables_)](uint32_t word) {
      return table[word & 255] ^ table[256 + (word >> 8 & 255)] ^ table[512 + (word >> 16 & 255)] ^
             table[768 + (word >> 24)];
    };
    return Vector{map(words[0]), map(words[1]), map(words[2]), map(words[3])};
  }
};

#endif

}  // namespace
