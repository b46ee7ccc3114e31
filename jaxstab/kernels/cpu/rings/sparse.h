// A matrix in which few rows touch any one block of sites, as at and above the transition. A step
// then costs the same, however many sites there are.
#pragma once

#include "blocks.h"
#include "dense.h"

namespace {
namespace rings {

class Sparse {
  // Layers between two rounds of `Tidy`.
  static constexpr int kTidyLayers = 4;
  static constexpr int64_t kNoRow = 1 << 30;

  const int64_t words_, sites_, count_, index_words_;
  const int32_t* const offsets_;
  const Buffer<Block> blocks_{count_};
  // For each row, a bit for each block in which it has a slot.
  const Buffer<uint64_t> index_{32 * words_ * index_words_};
  // For each row, its slot in each of those blocks. Other entries are never touched.
  const Buffer<uint16_t> slots_{32 * words_ * count_};
  // The marked rows, and their slots as masks in one block.
  const Buffer<uint32_t> marked_{32 * words_ + 1}, masks_{words_ + 2};
  // The letters on both sites of a pair, each below its row.
  const Buffer<uint32_t> across_{64 * words_};
  int64_t marked_count_ = 0, layers_ = 0;
  bool is_ready_;

  uint64_t& IndexWord(uint32_t row, uint64_t b) const {
    return index_.data[row * index_words_ + b / 64];
  }

  uint16_t& Slot(uint32_t row, uint64_t b) const { return slots_.data[row * count_ + b]; }

  // The row's slot in block b. If it has none it gets one, which may move the block's words.
  uint32_t SlotOf(uint32_t row, uint64_t b) {
    Block& block = blocks_.data[b];
    uint64_t& index = IndexWord(row, b);
    if (index >> b % 64 & 1) return Slot(row, b);
    int32_t slot = block.FindFree();
    if (slot < 0) {
      // Results are discarded after a failure, so any slot will do.
      if (!block.Grow()) return is_ready_ = false;
      slot = 32 * (block.count - 1);
    }
    Slots& word = block.words[slot / 32];
    word.rows[slot % 32] = row, word.free &= ~(1u << slot % 32), index |= uint64_t{1} << b % 64;
    return Slot(row, b) = slot;
  }

  void Flip(uint32_t row, uint64_t site, int side) {
    const uint32_t slot = SlotOf(row, site / kBlockSites);
    blocks_.data[site / kBlockSites].words[slot / 32].At(side, site % kBlockSites) ^= 1u
                                                                                      << slot % 32;
  }

  // Calls visit(row, letter) for the rows on a site. Bit k of a letter is its entry on side k.
  template <class Visit> void ForEachLetter(uint64_t site, Visit visit) const {
    const Block block = blocks_.data[site / kBlockSites];
    for (Slots* word = block.words; word < block.words + block.count; ++word) {
      const uint32_t first = word->At(0, site % kBlockSites),
                     second = word->At(1, site % kBlockSites);
      for (uint32_t left = first | second; left; left &= left - 1) {
        const int slot = __builtin_ctz(left);
        visit(word->rows[slot], (first >> slot & 1) | (second >> slot & 1) << 1);
      }
    }
  }

  // A pair whose sites lie in two blocks goes row by row. All is read before anything is changed.
  void MapAcross(const int64_t (&pair)[2], uint32_t maps) {
    uint32_t* const letters = across_.data;
    int64_t ends[2], count = 0;
    for (int end = 0; end < 2; ends[end++] = count)
      ForEachLetter(pair[end],
                    [&](uint32_t row, uint32_t letter) { letters[count++] = 4 * row + letter; });
    for (int end = 0; end < 2; ++end) {
      const uint32_t map = maps >> 8 * end;
      const uint64_t b = pair[end] / kBlockSites, site = pair[end] % kBlockSites;
      const Block& block = blocks_.data[b];
      for (Slots* word = block.words; word < block.words + block.count; ++word) {
        const uint32_t old[2] = {word->At(0, site), word->At(1, site)};
        for (int side = 0; side < 2; ++side)
          word->At(side, site) ^=
              (BitMask(map, 4 * side) & old[0]) ^ (BitMask(map, 4 * side + 1) & old[1]);
      }
      // What each of the other site's letters adds here.
      const uint32_t of_first = (map >> 2 & 1) | (map >> 5 & 2),
                     of_second = (map >> 3 & 1) | (map >> 6 & 2);
      const uint32_t added[4] = {0, of_first, of_second, of_first ^ of_second};
      for (int64_t k = end ? 0 : ends[0]; k < ends[1 - end]; ++k) {
        const uint32_t letter = added[letters[k] % 4];
        if (!letter) continue;
        const uint32_t slot = SlotOf(letters[k] / 4, b);
        for (int side = 0; side < 2; ++side)
          block.words[slot / 32].At(side, site) ^= (letter >> side & 1) << slot % 32;
      }
    }
  }

  // Maps the pairs of neighbours within a block, and returns the other sites that have a map.
  uint32_t MapNeighbours(const Block block, const uint32_t* steps, int64_t count) {
    // A spare vector at both ends serves the lanes that have no partner.
    Vector padded[kBlockVectors + 2] = {}, masks[kBlockVectors][8], leads[kBlockVectors];
    uint32_t* const maps = reinterpret_cast<uint32_t*>(padded + 1);
    uint32_t others = 0;
    for (int64_t site = 0; site < count; ++site) {
      const bool is_inside = offsets_[steps[site] >> kPartnerBit] == 1 && site + 1 < kBlockSites;
      maps[site] = is_inside ? steps[site] & kMapBits : 0;
      others |= uint32_t{!is_inside && steps[site] & kMapBits} << site;
    }
    for (int v = 0; v < kBlockVectors; ++v) {
      const Vector map = padded[v + 1] | Shifted(padded + v + 1, -1) >> 8;
      leads[v] = NonZero(padded[v + 1]);
      for (int bit = 0; bit < 8; ++bit) masks[v][bit] = NonZero(map & (1u << bit));
    }
    for (Slots* word = block.words; word < block.words + block.count; ++word) {
      Vector old[2 * kBlockVectors + 2];
      old[0] = old[2 * kBlockVectors + 1] = Vector{};
      __builtin_memcpy(old + 1, word->sides, sizeof(word->sides));
      for (int v = 0; v < kBlockVectors; ++v) {
        const Vector *const first = old + 1 + v, *const second = first + kBlockVectors;
        auto of_partner = [&](const Vector* own) {
          return leads[v] != 0 ? Shifted(own, 1) : Shifted(own, -1);
        };
        const Vector inputs[4] = {*first, *second, of_partner(first), of_partner(second)};
        for (int side = 0; side < 2; ++side)
          for (int k = 0; k < 4; ++k) word->sides[side][v] ^= masks[v][4 * side + k] & inputs[k];
      }
    }
    return others;
  }

  void AddInBlock(uint32_t row, uint64_t b) {
    const Block& block = blocks_.data[b];
    const uint32_t own = Slot(row, b);
    Vector in_row[2][kBlockVectors], any{};
    for (int side = 0; side < 2; ++side)
      for (int v = 0; v < kBlockVectors; ++v)
        any |= in_row[side][v] = BitMask(block.words[own / 32].sides[side][v], own);
    if (!AnyLane(any)) return;
    for (int64_t k = 0; k < marked_count_; ++k) {
      const uint32_t slot = SlotOf(marked_.data[k], b);
      masks_.data[slot / 32] |= 1u << slot % 32;
    }
    for (int32_t w = 0; w < block.count; ++w) {
      const Vector rows = Vector{} + masks_.data[w];
      for (int side = 0; masks_.data[w] && side < 2; ++side)
        for (int v = 0; v < kBlockVectors; ++v)
          block.words[w].sides[side][v] ^= in_row[side][v] & rows;
      masks_.data[w] = 0;
    }
  }

 public:
  // The number of a slot must fit in 16 bits.
  static constexpr int64_t kMostWords = 2048;

  Sparse(int64_t words, int64_t sites, const int32_t* offsets)
      : words_(words), sites_(sites), count_((sites - 1) / kBlockSites + 1),
        index_words_((count_ - 1) / 64 + 1), offsets_(offsets) {
    if (blocks_.data) __builtin_memset(blocks_.data, 0, count_ * sizeof(Block));
    is_ready_ =
        blocks_.data && index_.data && marked_.data && slots_.data && masks_.data && across_.data;
    if (!is_ready_) return;
    __builtin_memset(index_.data, 0, 8 * 32 * words_ * index_words_);
    __builtin_memset(masks_.data, 0, 4 * (words_ + 2));
    for (int64_t b = 0; b < count_; ++b) is_ready_ &= blocks_.data[b].Grow();
  }

  ~Sparse() {
    for (int64_t b = 0; blocks_.data && b < count_; ++b) blocks_.data[b].Free();
  }

  bool IsReady() const { return is_ready_; }

  // The words of slots in all blocks. Each costs several times what a word of a dense matrix does.
  int64_t CountWords() const {
    int64_t words = 0;
    for (int64_t b = 0; b < count_; ++b) words += blocks_.data[b].count;
    return words;
  }

  // Gives up, and returns false, if more than so many rows touch the blocks in all.
  bool Load(const uint32_t* input, int64_t most_slots) {
    for (int pass = 0; pass < 2; ++pass) {
      for (int64_t w = 0; w < words_; ++w) {
        const uint32_t* const sides[2] = {input + w * sites_, input + (words_ + w) * sites_};
        for (int64_t first = 0; first < sites_; first += kBlockSites) {
          const int64_t end = Min(first + kBlockSites, sites_);
          uint32_t rows = 0;
          for (int64_t site = first; site < end; ++site) rows |= sides[0][site] | sides[1][site];
          if (!rows) continue;
          if (pass == 0 && (most_slots -= __builtin_popcount(rows)) < 0) return false;
          for (int side = 0; pass == 1 && side < 2; ++side)
            for (int64_t site = first; site < end; ++site)
              for (uint32_t left = sides[side][site]; left; left &= left - 1)
                Flip(32 * w + __builtin_ctz(left), site, side);
        }
      }
    }
    return true;
  }

  void Store(uint32_t* output) const {
    __builtin_memset(output, 0, 8 * words_ * sites_);
    for (int64_t site = 0; site < sites_; ++site)
      ForEachLetter(site, [&](uint32_t row, uint32_t letter) {
        for (int side = 0; side < 2; ++side)
          output[(side * words_ + row / 32) * sites_ + site] |= (letter >> side & 1) << row % 32;
      });
  }

  void MapPairs(const uint32_t* steps) {
    const bool is_tidied = ++layers_ % kTidyLayers == 0;
    for (uint64_t b = 0; b < uint64_t(count_); ++b) {
      Block& block = blocks_.data[b];
      if (is_tidied)
        block.Tidy([&](uint32_t row) { IndexWord(row, b) &= ~(uint64_t{1} << b % 64); });
      const int64_t first = b * kBlockSites, count = Min(kBlockSites, sites_ - first);
      for (uint32_t left = MapNeighbours(block, steps + first, count); left; left &= left - 1) {
        const int64_t site = first + __builtin_ctz(left);
        MapAcross({site, site + offsets_[steps[site] >> kPartnerBit]}, steps[site] & kMapBits);
      }
    }
  }

  bool MarkColumn(uint64_t site, int side) {
    const Block block = blocks_.data[site / kBlockSites];
    marked_count_ = 0;
    for (Slots* word = block.words; word < block.words + block.count; ++word)
      for (uint32_t left = word->At(side, site % kBlockSites); left; left &= left - 1)
        AlsoMark(word->rows[__builtin_ctz(left)]);
    return marked_count_;
  }

  void AlsoMark(uint32_t row) { marked_.data[marked_count_++] = row; }
  void MarkOnly(uint32_t row) { marked_count_ = 0, AlsoMark(row); }

  int64_t FirstMarked() const {
    int64_t first = kNoRow;
    for (int64_t k = 0; k < marked_count_; ++k) first = Min(first, marked_.data[k]);
    return first;
  }

  int64_t FirstMarkedStabilizer(Roles roles) const {
    int64_t first = kNoRow;
    for (int64_t k = 0; k < marked_count_; ++k) {
      const uint32_t row = marked_.data[k];
      if (roles.StabilizersIn(row / 32) >> row % 32 & 1) first = Min(first, row);
    }
    return first == kNoRow ? -1 : first;
  }

  void AddToMarked(uint32_t row) {
    for (int64_t w = 0; w < index_words_; ++w)
      for (uint64_t left = IndexWord(row, 64 * w); left; left &= left - 1)
        AddInBlock(row, 64 * w + __builtin_ctzll(left));
  }

  // The row has just been cleared.
  void SetLetter(uint32_t row, int64_t site, int side) { Flip(row, site, side); }
};

}  // namespace rings
}  // namespace
