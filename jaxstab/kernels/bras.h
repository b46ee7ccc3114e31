// The paper's rules for projecting a vertex of a graph state, for both the CPU and CUDA kernels.
// portable/projections.py has the same rules as a table.
#pragma once

#include <cstdint>

#if defined(__CUDACC__)
#define ON_ANY_PROCESSOR __host__ __device__ inline
#else
#define ON_ANY_PROCESSOR inline
#endif

namespace {

// <0| + i^turns <1|, normalised, or just one of those two terms. A diagonal gate only adds turns.
struct Bra {
  static constexpr uint32_t kOnlyZero = 1, kOnlyOne = 2, kBoth = 3;
  uint32_t terms, turns;

  // From the number of +X, -X, +Y, -Y, +Z or -Z.
  ON_ANY_PROCESSOR static Bra Of(uint32_t eigenstate) {
    const uint32_t minus = eigenstate % 2;
    if (eigenstate < 2) return {kBoth, 2 * minus};
    if (eigenstate < 4) return {kBoth, 3 - 2 * minus};
    return {minus ? kOnlyOne : kOnlyZero, 0};
  }
  // As four bits, with the turns on top so that what they carry can be ignored.
  ON_ANY_PROCESSOR uint32_t Bits() const { return terms | turns << 2; }
  ON_ANY_PROCESSOR static Bra FromBits(uint32_t bits) { return {bits % 4, bits / 4 % 4}; }

  ON_ANY_PROCESSOR bool IsX() const { return terms == kBoth && turns % 2 == 0; }
  ON_ANY_PROCESSOR bool IsY() const { return terms == kBoth && turns % 2 == 1; }

  // The gate that a Y or Z projection leaves on each neighbour, as turns: 1, Z, or a root of Z.
  ON_ANY_PROCESSOR uint32_t TurnsOfNeighbours() const {
    return terms == kBoth ? 4 - turns : terms == kOnlyOne ? 2 : 0;
  }

  // The vertices on which an X projection of a leaves the gate Z. Both sets hold its partner b.
  template <class Word> ON_ANY_PROCESSOR Word Flipped(Word near_a, Word near_b) const {
    return turns ? near_b & ~near_a : near_a & ~near_b;
  }
};

// For many bras at once, whose turns are kept as two planes of bits.
template <class Word>
ON_ANY_PROCESSOR void AddTurns(Word& ones, Word& twos, Word vertices, uint32_t turns) {
  const Word odd = vertices & -(turns & 1);
  twos ^= (odd & ones) ^ (vertices & -(turns >> 1 & 1));
  ones ^= odd;
}

// The product of the projections' amplitudes, and of the phases from passing their gates.
struct Amplitude {
  int32_t log2_squared = 0;
  uint32_t eighths = 0;
  bool zero = false;

  // A projection on Y or Z, or on X where the vertex has no neighbour.
  ON_ANY_PROCESSOR void TakeAlone(Bra bra) {
    log2_squared -= !bra.IsX();
    zero |= bra.IsX() && bra.turns;
    // The rule for Y has a phase for each neighbour, which that neighbour's root of Z takes back.
    if (bra.IsY()) eighths += 2 - bra.turns;
    if (bra.terms == Bra::kOnlyOne) eighths += 2 * bra.turns;
  }

  // A projection on ±X leaves (1 ± iY) / √2 on its partner. Returns that one's new bra.
  ON_ANY_PROCESSOR Bra TakeWithPartner(Bra bra, Bra partner) {
    --log2_squared;
    const uint32_t relative = (partner.turns + bra.turns) % 4;
    if (partner.terms == Bra::kOnlyZero) return {Bra::kBoth, bra.turns};
    if (partner.terms == Bra::kOnlyOne) {
      eighths += 2 * relative + 4;
      return {Bra::kBoth, 2 - bra.turns};
    }
    if (partner.IsX()) return {relative ? Bra::kOnlyZero : Bra::kOnlyOne, partner.turns};
    eighths += relative - 2;
    return partner;
  }

  ON_ANY_PROCESSOR void Write(int32_t* output) const {
    output[0] = zero, output[1] = zero ? 0 : log2_squared, output[2] = zero ? 0 : eighths % 8;
  }
};

}  // namespace
