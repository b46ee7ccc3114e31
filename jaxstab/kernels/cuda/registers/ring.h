// Layers on a ring, in registers. A warp holds a ring, and each lane the columns of every 32nd
// site.
#pragma once

#include "rows.h"

namespace jaxstab {

// Sites read their partners' columns from a copy in shared memory, which each warp has to itself.
constexpr int RingCopyWords(int words) { return 2 * words * kWarp * words; }

// For up to kWords words and 32 kWords sites.
template <int kWords>
__global__ void __launch_bounds__(kRegisterThreads) RingInRegisters(Job job) {
  const int64_t index = ThreadInGrid() / kWarp;
  if (index >= job.batch) return;
  const int sites = job.rows;
  const auto copy = [](int column, int w, int site) -> uint32_t& {
    const int line = (threadIdx.x / kWarp * 2 + column) * kWords + w;
    return shared_memory[line * kWarp * kWords + site];
  };
  // Entries 2s and 2s + 1 belong to site 32s + lane.
  uint32_t columns[2 * kWords][kWords] = {};
  const auto for_each_word = [&](auto visit) {
#pragma unroll
    for (int c = 0; c < 2 * kWords; ++c)
#pragma unroll
      for (int w = 0; w < kWords; ++w) visit(columns[c][w], c % 2, w, c / 2 * kWarp + Lane());
  };
  const auto save = [&](uint32_t word, int column, int w, int site) {
    copy(column, w, site) = word;
  };
  // The ring comes and goes through the copy. Unrolled, its addresses would overflow the registers.
  const auto for_each_stored = [&](auto visit) {
#pragma unroll 1
    for (int line = 0; line < 2 * job.words; ++line)
      for (int site = Lane(), column = line >= job.words; site < sites; site += kWarp)
        visit(copy(column, line - column * job.words, site),
              (index * 2 * job.words + line) * sites + site);
  };
  for_each_word(save);
  for_each_stored([&](uint32_t& word, int64_t place) { word = job.Input()[place]; });
  for_each_word([&](uint32_t& word, int column, int w, int site) { word = copy(column, w, site); });

  const int layers = job.Length(1);
  const uint32_t* steps = job.Input(1) + index * layers * sites;
#pragma unroll 1
  for (int layer = 0; layer < layers; ++layer, steps += sites) {
    for_each_word(save);
    __syncwarp();
    uint32_t pivoting[kWords];
#pragma unroll
    for (int s = 0; s < kWords; ++s) {
      const int site = kWarp * s + Lane();
      const RingStep own{site < sites ? steps[site] : 0};
      const int partner = site < sites ? own.Partner(site, job) : site;
      const uint32_t map = own.Maps() | RingStep{site < sites ? steps[partner] : 0}.Maps() >> 8;
      pivoting[s] = Ballot(own.Pivots());
#pragma unroll
      for (int w = 0; w < kWords; ++w) {
        const uint32_t old[4] = {columns[2 * s][w], columns[2 * s + 1][w], copy(0, w, partner),
                                 copy(1, w, partner)};
        columns[2 * s][w] = MapWord(map, 0, old);
        columns[2 * s + 1][w] = MapWord(map, 1, old);
      }
    }
    __syncwarp();

#pragma unroll
    for (int s = 0; s < kWords; ++s) {
#pragma unroll 1
      for (uint32_t waiting = pivoting[s]; waiting; waiting &= waiting - 1) {
        const int owner = FirstBit(waiting);
        uint32_t pivot[kWords];
#pragma unroll
        for (int w = 0; w < kWords; ++w) pivot[w] = From(owner, columns[2 * s][w]);
        AtFirstWord(pivot, 0, [&](int first) {
          ClearPivot(columns, 0, pivot, first);
          if (Lane() == owner) columns[2 * s + 1][first] |= LowestBit(pivot[first]);
        });
      }
    }
  }

  for_each_word(save);
  for_each_stored([&](uint32_t word, int64_t place) { job.Output()[place] = word; });
}

}  // namespace jaxstab
