// The overlap of a graph state with a product state, by projecting one vertex after another.
//
// Let a and b be the later neighbours of a vertex and of its partner. A projection on Y adds a aᵀ
// to the graph. The three local complementations of one on X add a bᵀ + b aᵀ, where b also holds
// the partner itself. Loops, and edges to earlier vertices, are ignored rather than erased.
#pragma once

#include "../bras.h"
#include "eliminations.h"

namespace {
namespace projections {

using strips::kLineBits;
using strips::Line;

// All ones in the columns of a line from `first` on.
inline Vector ColumnsFrom(int first, int part) {
  using Signed = int32_t __attribute__((vector_size(kVectorBytes)));
  Signed words;
  for (int lane = 0; lane < kLanes; ++lane) words[lane] = part * kLanes + lane;
  return Vector(words > first / 32) | (Vector(words == first / 32) & ~0u << first % 32);
}

// Only the first kParts vectors of each line may hold columns.
template <int kParts> class Projector {
 public:
  explicit Projector(const strips::Matrix graph)
      : graph_(graph), pending_(graph), bras_(graph.rows), turns_(2 * graph.strips) {}

  bool HasMemory() const {
    return graph_.data && pending_.HasMemory() && bras_.data && turns_.data;
  }

  Amplitude Overlap(const int32_t* eigenstates, const Helpers& helpers) {
    pending_.Clear();
    __builtin_memset(turns_.data, 0, 2 * graph_.strips * sizeof(Line));
    for (int64_t vertex = 0; vertex < graph_.rows; ++vertex)
      bras_.data[vertex] = Bra::Of(eigenstates[vertex]).Bits();
    Amplitude amplitude;
    for (int64_t vertex = 0; vertex < graph_.rows && !amplitude.zero && !Cancelled(); ++vertex) {
      pending_.MakeRoom(vertex, helpers);
      Project(vertex, amplitude);
    }
    return amplitude;
  }

 private:
  Line* Turns(uint64_t strip) const { return turns_.data + 2 * strip; }

  uint32_t TurnsOfGates(uint64_t vertex) const {
    Line* const planes = Turns(vertex / kLineBits);
    return planes[0].Bit(vertex) + 2 * planes[1].Bit(vertex);
  }
  Bra BraOf(uint64_t vertex) const {
    return Bra::FromBits(bras_.data[vertex] + Bra{0, TurnsOfGates(vertex)}.Bits());
  }
  void SetBra(uint64_t vertex, Bra bra) {
    bras_.data[vertex] = bra.Bits() - Bra{0, TurnsOfGates(vertex)}.Bits();
  }

  // The neighbours of a vertex that come after `last`, as one of the next two pending rows.
  void FetchNeighbours(int64_t vertex, int which, uint64_t last) {
    pending_.Fetch(vertex, which, last / kLineBits);
    Line& line = pending_.Next(last / kLineBits)[which];
    for (int p = 0; p < kParts; ++p) line.parts[p] &= ColumnsFrom(last % kLineBits + 1, p);
  }

  // Passes the bras through diagonal gates, on the vertices that `choose` finds in those two rows.
  template <class Choose> void PassGates(int64_t first, uint32_t turns, Choose choose) {
    for (int64_t s = first; s < graph_.strips; ++s) {
      Line *const planes = Turns(s), *const near = pending_.Next(s);
      for (int p = 0; p < kParts; ++p)
        AddTurns(planes[0].parts[p], planes[1].parts[p], choose(near, p), turns);
    }
  }

  void Project(uint64_t vertex, Amplitude& amplitude) {
    const Bra bra = BraOf(vertex);
    const int64_t first = vertex / kLineBits;
    if (bra.terms == Bra::kOnlyZero) return amplitude.TakeAlone(bra);
    FetchNeighbours(vertex, 0, vertex);
    if (!bra.IsX()) {
      amplitude.TakeAlone(bra);
      PassGates(first, bra.TurnsOfNeighbours(), [](Line* near, int p) { return near->parts[p]; });
      if (!bra.IsY()) return;
      for (int64_t s = first; s < graph_.strips; ++s) pending_.Next(s)[1] = {};
      return pending_.Keep(/*is_crossed=*/false);
    }

    const uint64_t partner = pending_.FirstColumn(vertex / 32);
    if (int64_t(partner) == graph_.rows) return amplitude.TakeAlone(bra);
    FetchNeighbours(partner, 1, vertex);
    // The partner is the first neighbour. A store of its one word would stall the loads below.
    Line* const near = pending_.Next(partner / kLineBits);
    for (int p = 0; p < kParts; ++p)
      near[1].parts[p] |= near[0].parts[p] & ~ColumnsFrom(partner % kLineBits + 1, p);
    PassGates(first, 2,
              [=](Line* near, int p) { return bra.Flipped(near[0].parts[p], near[1].parts[p]); });
    SetBra(partner, amplitude.TakeWithPartner(bra, BraOf(partner)));
    pending_.Keep();
  }

  const strips::Matrix graph_;
  strips::Pending pending_;
  // Each bra, less the turns of the diagonal gates, which have two planes for each strip.
  const Buffer<uint8_t> bras_;
  const Buffer<Line> turns_;
};

inline Plan MakePlan(const Job& job) {
  const auto [_, rows, words, __] = job.inputs[0].shape;
  return eliminations::PlanFor(job.outputs[0].shape[0], false, rows * rows * words, words);
}

template <int kParts> bool RunOnParts(const Job& job, int64_t begin, int64_t end) {
  const strips::Storage storage(job.inputs[0].shape[1], job.inputs[0].shape[2]);
  Projector<kParts> projector(storage.matrix);
  if (!projector.HasMemory()) return false;
  for (int64_t index = begin; index < end; ++index) {
    Load(storage.matrix, Item<uint32_t>(job.inputs[0], index));
    projector.Overlap(Item<int32_t>(job.inputs[1], index), job.helpers)
        .Write(Item<int32_t>(job.outputs[0], index));
  }
  return true;
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const bool is_narrow = job.inputs[0].shape[2] <= kLanes;
  return (is_narrow ? RunOnParts<1> : RunOnParts<Line::kParts>)(job, begin, end);
}

}  // namespace projections
}  // namespace
