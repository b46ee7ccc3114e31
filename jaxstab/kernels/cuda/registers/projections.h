// Projections of a graph state in registers, by the steps that cpu/projections.h gives. A warp
// holds a graph, and each lane the row and the bra of every 32nd vertex.
#pragma once

#include "../../bras.h"
#include "forms.h"

namespace jaxstab {

template <int kWords>
__global__ void __launch_bounds__(kRegisterThreads) ProjectionsInRegisters(Job job) {
  const int64_t index = ThreadInGrid() / kWarp;
  if (index >= job.batch) return;
  uint32_t rows[kWords][kWords], bras[kWords];
  LoadSquare(job, index, rows);
#pragma unroll
  for (int r = 0; r < kWords; ++r) {
    const int vertex = kWarp * r + Lane();
    bras[r] = vertex < job.rows ? Bra::Of(job.Item<int32_t>(1, index)[vertex]).Bits() : 0;
  }

  Amplitude amplitude;
#pragma unroll
  for (int top = 0; top < kWords; ++top) {
    // Rows and words before `top` are finished.
#pragma unroll 1
    for (int owner = 0; owner < min(kWarp, job.rows - kWarp * top) && !amplitude.zero; ++owner) {
      const Bra bra = Bra::FromBits(From(owner, bras[top]));
      if (bra.terms == Bra::kOnlyZero) {
        amplitude.TakeAlone(bra);
        continue;
      }
      const uint32_t later = ~1u << owner;
      uint32_t a[kWords] = {}, b[kWords] = {};
#pragma unroll
      for (int w = top; w < kWords; ++w) a[w] = From(owner, rows[top][w]);
      a[top] &= later;

      bool has_partner = false;
      if (bra.IsX())
        AtFirstWord(a, top, [&](int r) {
          const int partner = FirstBit(a[r]);
#pragma unroll
          for (int w = top; w < kWords; ++w) b[w] = From(partner, rows[r][w]);
          b[top] &= later, b[r] |= 1u << partner, has_partner = true;
          const Bra passed = amplitude.TakeWithPartner(bra, Bra::FromBits(From(partner, bras[r])));
          if (Lane() == partner) bras[r] = passed.Bits();
        });
      if (!has_partner) amplitude.TakeAlone(bra);

      const uint32_t gate = Bra{0, has_partner ? 2 : bra.TurnsOfNeighbours()}.Bits();
#pragma unroll
      for (int r = top; r < kWords; ++r)
        bras[r] += BitMask(has_partner ? bra.Flipped(a[r], b[r]) : a[r], Lane()) & gate;
      if (bra.terms != Bra::kBoth) continue;
#pragma unroll
      for (int r = top; r < kWords; ++r) {
        const uint32_t takes_b = BitMask(a[r], Lane());
        const uint32_t takes_a = has_partner ? BitMask(b[r], Lane()) : takes_b;
#pragma unroll
        for (int w = top; w < kWords; ++w) rows[r][w] ^= (takes_a & a[w]) ^ (takes_b & b[w]);
      }
    }
  }
  if (Lane() == 0) amplitude.Write(job.Output<int32_t>() + 3 * index);
}

}  // namespace jaxstab
