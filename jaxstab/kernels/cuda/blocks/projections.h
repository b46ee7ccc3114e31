// Projections of a graph state by a whole block. The first warp projects vertices, by the steps
// that cpu/projections.h gives, until it has 16 updates. Then all warps apply those at once.
#pragma once

#include "../../bras.h"
#include "forms.h"

namespace jaxstab {

// In place of linear terms, it has a row for each of the four bits of the bras.
struct ProjectedGraph : FormMatrix {
  static constexpr int kPlanes = 4;

  __host__ __device__ explicit ProjectedGraph(const Job& job) : FormMatrix(job, kPlanes) {}

  __device__ uint32_t& Plane(int word, int bit) const { return (*this)(word, Linear() + bit); }
  __device__ Bra BraOf(int vertex) const {
    return Bra::FromBits(Ballot(Lane() < kPlanes && Bit(Linear() + Lane(), vertex)));
  }

  // A warp fills one word of each plane.
  __device__ void LoadBras(const Job& job, int64_t index, int word) const {
    const int vertex = kWarp * word + Lane();
    const uint32_t bits =
        vertex < job.rows ? Bra::Of(job.Item<int32_t>(1, index)[vertex]).Bits() : 0;
#pragma unroll
    for (int bit = 0; bit < kPlanes; ++bit) {
      const uint32_t plane = Ballot(bits >> bit & 1);
      if (Lane() == 0) Plane(word, bit) = plane;
    }
  }

  __device__ void SetBra(int vertex, Bra bra) const {
#pragma unroll
    for (int bit = 0; bit < kPlanes; ++bit) {
      uint32_t& plane = Plane(vertex / 32, bit);
      plane = (plane & ~(1u << vertex % 32)) | (bra.Bits() >> bit & 1) << vertex % 32;
    }
  }
};

// Projects vertices from `next` on, until the sources are full. Returns the first that is left.
__device__ inline int ProjectVertices(ProjectedGraph& graph, int next, int vertices,
                                      Amplitude& amplitude) {
  const int first_word = next / 32;
  graph.uncrossed = 0;
  for (int slot = 0; slot < kWarp; ++next) {
    if (next == vertices || amplitude.zero) return graph.rows;
    auto keep_neighbours = [&](int vertex, int target) {
      return KeepRow(graph, WarpTeam{}, vertex, target, slot, first_word, next + 1);
    };
    const Bra bra = graph.BraOf(next);
    const uint32_t partner = bra.terms == Bra::kOnlyZero ? kNone : keep_neighbours(next, slot);
    const bool has_partner = bra.IsX() && partner < uint32_t(vertices);
    Bra passed{};
    if (has_partner) {
      keep_neighbours(partner, slot + 1);
      passed = amplitude.TakeWithPartner(bra, graph.BraOf(partner));
    } else {
      amplitude.TakeAlone(bra);
      if (partner >= uint32_t(vertices)) continue;
    }

    __syncwarp();  // All lanes have read the bras.
    for (int w = first_word + Lane(); w < graph.words; w += kWarp) {
      const uint32_t a = graph(w, graph.Source(slot));
      uint32_t &b = graph(w, graph.Source(slot + 1)), &ones = graph.Plane(w, 2);
      if (has_partner) {
        const bool holds_partner = uint32_t(w) == partner / 32;
        b |= uint32_t(holds_partner) << partner % 32;
        AddTurns(ones, graph.Plane(w, 3), bra.Flipped(a, b), 2);
        if (holds_partner) graph.SetBra(partner, passed);
      } else {
        b = 0;
        AddTurns(ones, graph.Plane(w, 3), a, bra.TurnsOfNeighbours());
      }
    }
    __syncwarp();  // The pair and the bras are complete.
    if (bra.IsY()) graph.uncrossed |= 3u << slot;
    if (bra.terms == Bra::kBoth) slot += 2;
  }
  return next;
}

template <Memory kMemory>
__global__ void __launch_bounds__(kMostBlockThreads, 1) ProjectionsInBlock(Job job) {
  ProjectedGraph graph(job);
  graph.data = BlockStorage<kMemory>(job, graph);
  for (int64_t index = blockIdx.x; index < job.batch; index += gridDim.x) {
    graph.Load(job, index, threadIdx.x, blockDim.x);
    for (int w = Warp(); w < graph.words; w += Warps()) graph.LoadBras(job, index, w);
    __syncthreads();  // The graph and the bras are loaded.

    Amplitude amplitude;
    FillAndUpdate(graph,
                  [&](int next) { return ProjectVertices(graph, next, job.rows, amplitude); });
    if (threadIdx.x == 0) amplitude.Write(job.Output<int32_t>() + 3 * index);
  }
}

}  // namespace jaxstab
