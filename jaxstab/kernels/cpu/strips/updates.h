// The update that takes nearly all the time on a large matrix: adding to each row its own choice
// among 32 source rows. By the method of Four Russians, that is a few lookups in tables of sums.
#pragma once

#include "matrix.h"

namespace {
namespace strips {

// Updates that a strip takes in one visit, so that it leaves the cache once rather than each time.
constexpr int kMaxUpdates = kLineWords;
// Rows of a strip that stay in the second-level cache meanwhile.
constexpr int64_t kTileRows = 6144;
constexpr int kTableLines = 3 * 64 + 2 * 128;

using Sources = Line[32];

// Row r takes source k if words[r] has bit k. Outside [begin, end), no row takes any.
struct Choices {
  uint32_t* words;
  int64_t begin, end;

  void Trim() {
    while (begin < end && !words[begin]) ++begin;
    while (begin < end && !words[end - 1]) --end;
  }
};

// A range of the vectors in a line.
struct Parts {
  int begin = 0, end = Line::kParts;
};

// Every sum of `bits` sources. Each sum of the later ones is formed once, in a register.
template <int bits> void FillTable(Line* table, const Line* sources, int part) {
  Vector low[8] = {}, high{};
  for (int k = 1; k < 8; ++k) low[k] = low[k & (k - 1)] ^ sources[__builtin_ctz(k)].parts[part];
  for (int step = 0; step < 1 << (bits - 3); ++step) {
    if (step) high ^= sources[3 + __builtin_ctz(step)].parts[part];
    Line* block = table + 8 * (step ^ step >> 1);  // in Gray code order
    for (int k = 0; k < 8; ++k) block[k].parts[part] = high ^ low[k];
  }
}

// The byte offset of the entry for `bits` bits from `first`, by one rotation and one mask.
template <int bits> uint64_t Offset(uint64_t choice, int first) {
  const int turn = (first - 6) & 63;
  return (choice >> turn | choice << (-turn & 63)) & (((1 << bits) - 1) << 6);
}

// On kCount vectors of each line, from `part` on. There is a table for each of `bits`, 32 in all.
template <int kCount, int... bits>
__attribute__((noinline)) void AddByTables(Line* rows, const uint32_t* choices, int64_t count,
                                           const Line* sources, Line* tables, int part) {
  for (int p = part; p < part + kCount; ++p) {
    Line* table = tables;
    const Line* own = sources;
    ((FillTable<bits>(table, own, p), table += 1 << bits, own += bits), ...);
  }
#pragma GCC unroll 2
  for (int64_t r = 0; r < count; ++r) {
    Vector *const row = rows[r].parts + part, sum[kCount];
    const char* table = reinterpret_cast<const char*>(tables->parts + part);
    int first = 0;
    auto add = [&](uint64_t offset, int width) {
      for (int p = 0; p < kCount; ++p) sum[p] ^= reinterpret_cast<const Vector*>(table + offset)[p];
      table += sizeof(Line) << width, first += width;
    };
    for (int p = 0; p < kCount; ++p) sum[p] = row[p];
    (add(Offset<bits>(choices[r], first), bits), ...);
    for (int p = 0; p < kCount; ++p) row[p] = sum[p];
  }
}

// Larger tables save lookups, but take longer to fill.
template <int kCount> auto TablesFor(int64_t rows) {
  return rows < 100   ? AddByTables<kCount, 4, 4, 4, 4, 4, 4, 4, 4>
         : rows < 700 ? AddByTables<kCount, 5, 5, 5, 5, 6, 6>
                      : AddByTables<kCount, 6, 6, 6, 7, 7>;
}

// Updates the rows of a strip that lie in [begin, end). It may leave out parts that are not `live`.
inline void AddChosen(Line* strip, const Choices& choices, int64_t begin, int64_t end,
                      const Sources& sources, Line* tables, Parts live = {}) {
  constexpr int kHalf = (Line::kParts + 1) / 2;
  begin = Max(begin, choices.begin);
  const int64_t count = Min(end, choices.end) - begin;
  if (count <= 0 || live.begin >= live.end || !AnyBit(sources, 32)) return;
  const int part = live.begin < kHalf ? 0 : kHalf;
  const auto add =
      part || live.end <= kHalf ? TablesFor<kHalf>(count) : TablesFor<Line::kParts>(count);
  add(strip + begin, choices.words + begin, count, sources, tables, part);
}

// Several updates of those rows, a tile at a time.
inline void AddAllChosen(Line* strip, const Choices* choices, const Sources* sources, int updates,
                         int64_t begin, int64_t end, Line* tables, Parts live = {}) {
  const int64_t tiles = (end - begin + kTileRows - 1) / kTileRows;
  for (int64_t tile = 0; tile < tiles; ++tile)
    for (int k = 0; k < updates; ++k)
      AddChosen(strip, choices[k], begin + (end - begin) * tile / tiles,
                begin + (end - begin) * (tile + 1) / tiles, sources[k], tables, live);
}

// Calls visit(strip, tables) for strips [begin, end), on several threads if the `lines` that each
// visit updates are enough to pay for waking them.
template <class Visit>
void ForEachStrip(const Helpers& helpers, int64_t begin, int64_t end, int64_t lines,
                  Visit visit) {
  auto task = [&](int64_t index) {
    Line tables[kTableLines];
    visit(begin + index, tables);
  };
  auto call = [](void* context, int64_t index) { (*static_cast<decltype(task)*>(context))(index); };
  if (helpers.count > 0 && end - begin > 1 && (end - begin) * lines > 1 << 15)
    return Share(helpers, end - begin, call, &task);
  for (int64_t index = 0; index < end - begin; ++index) task(index);
}

}  // namespace strips
}  // namespace
