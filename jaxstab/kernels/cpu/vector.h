// The widest vector of the instruction set being compiled.
#pragma once

#include <cstdint>
#include <new>
#include <utility>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "kernels.h"

// Internal linkage, or the linker could hand one instruction set's code to another's caller.
// For the same reason, the kernels call no function of the C++ library.
namespace {

using namespace jaxstab;

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

using Vector = uint32_t __attribute__((vector_size(kVectorBytes)));
constexpr int kLanes = kVectorBytes / sizeof(uint32_t);

inline int64_t Min(int64_t a, int64_t b) { return a < b ? a : b; }
inline int64_t Max(int64_t a, int64_t b) { return a > b ? a : b; }
inline int64_t CountWords(int64_t bits) { return (bits + 31) / 32; }

// Conditions are masks of all ones or all zeros.
inline Vector NonZero(Vector word) { return reinterpret_cast<Vector>(word != 0); }

template <class Word> Word BitMask(Word word, int64_t column) {
  return -((word >> uint32_t(column % 32)) & 1);
}

// Bit k is the top bit of lane k.
inline uint32_t LaneBits(Vector word) {
#if defined(__AVX512F__)
  return _mm512_movepi32_mask(reinterpret_cast<__m512i>(word));
#elif defined(__AVX2__)
  return _mm256_movemask_ps(reinterpret_cast<__m256>(word));
#elif defined(__x86_64__)
  return _mm_movemask_ps(reinterpret_cast<__m128>(word));
#else
  uint32_t bits = 0;
  for (int lane = 0; lane < kLanes; ++lane) bits |= word[lane] >> 31 << lane;
  return bits;
#endif
}

inline bool AnyLane(Vector word) { return LaneBits(NonZero(word)); }

// Alternates the lanes of a and b, starting from lane `first` of each.
template <int first, int... indices>
Vector Zip(Vector a, Vector b, std::integer_sequence<int, indices...>) {
  return Vector{(indices % 2 ? b : a)[first + indices / 2]...};
}

// Zipping the two halves of a square block, once per bit of its side, transposes it.
inline void Transpose(Vector (&block)[kLanes], Vector* output) {
  constexpr int kHalf = kLanes / 2;
  constexpr std::make_integer_sequence<int, kLanes> indices;
#pragma GCC unroll 4
  for (int span = 1; span <= kHalf; span *= 2) {
    Vector zipped[2 * kHalf];
    for (int k = 0; k < kHalf; ++k) {
      zipped[2 * k] = Zip<0>(block[k], block[k + kHalf], indices);
      zipped[2 * k + 1] = Zip<kHalf>(block[k], block[k + kHalf], indices);
    }
    for (int k = 0; k < 2 * kHalf; ++k) block[k] = zipped[k];
  }
  for (int k = 0; k < 2 * kHalf; ++k) output[k] = block[k];
}

// Uninitialised items, aligned to a cache line. `data` is null if memory ran out.
template <class Item> struct Buffer {
  static constexpr std::align_val_t kLine{64};
  Item* const data;

  explicit Buffer(int64_t count)
      : data(static_cast<Item*>(operator new(count * sizeof(Item) + 64, kLine, std::nothrow))) {}
  Buffer(const Buffer&) = delete;
  ~Buffer() { operator delete(data, kLine); }
};

}  // namespace
