// So many neighbouring sites, with only the rows that touch them. Each such row has a slot there.
#pragma once

#include "../vector.h"

namespace {
namespace rings {

constexpr int kBlockSites = 32, kBlockVectors = kBlockSites / kLanes;

// 32 slots: the row in each, and for each side and site, which of them have a 1.
struct Slots {
  Vector sides[2][kBlockVectors];
  uint32_t rows[32], free;

  uint32_t& At(int side, int site) { return reinterpret_cast<uint32_t*>(sides[side])[site]; }

  uint32_t NotZero() const {
    Vector any{};
    for (int v = 0; v < kBlockVectors; ++v) any |= sides[0][v] | sides[1][v];
    uint32_t found = 0;
    for (int lane = 0; lane < kLanes; ++lane) found |= any[lane];
    return found;
  }
};

// A row keeps its slot after it has left the block, until `Tidy` looks.
struct Block {
  static constexpr std::align_val_t kLine{64};
  Slots* words;
  int32_t count, capacity;

  // The first free slot, or -1.
  int32_t FindFree() const {
    for (int32_t w = 0; w < count; ++w)
      if (words[w].free) return 32 * w + __builtin_ctz(words[w].free);
    return -1;
  }

  // Adds 32 free slots, unless memory has run out.
  bool Grow() {
    if (count == capacity) {
      const int32_t more = 2 * capacity + 4;
      void* const memory = operator new(more * sizeof(Slots), kLine, std::nothrow);
      if (!memory) return false;
      if (count) __builtin_memcpy(memory, words, count * sizeof(Slots));
      Free();
      words = static_cast<Slots*>(memory), capacity = more;
    }
    words[count] = {}, words[count].free = ~0u;
    return ++count;
  }

  void Free() const { operator delete(words, kLine); }

  // Frees the slots of the rows that have left, and calls forget(row) for each.
  template <class Forget> void Tidy(Forget forget) {
    for (int32_t w = 0; w < count; ++w) {
      const uint32_t gone = ~words[w].NotZero() & ~words[w].free;
      words[w].free |= gone;
      for (uint32_t left = gone; left; left &= left - 1) forget(words[w].rows[__builtin_ctz(left)]);
    }
    while (count > 1 && words[count - 1].free == ~0u) --count;
  }
};

}  // namespace rings
}  // namespace
