// Pauli measurements on a state's generators. A certain outcome may need their duals, which are
// found only once one does.
#pragma once

#include "duals.h"
#include "nearby.h"

namespace {
namespace measurements {

using tiles::Marks;
using tiles::Matrix;

// So many searches nearby cost about as much as the duals, which then serve all later ones.
constexpr int kMostSearches = 24;

inline uint32_t Weight(uint32_t word) { return __builtin_popcount(word); }

// Only its two lowest bits are right.
inline Vector Weight(Vector words) {
  words -= words >> 1 & 0x55555555;
  words = (words & 0x33333333) + (words >> 2 & 0x33333333);
  for (int shift = 4; shift < 32; shift *= 2) words = (words + (words >> shift)) & 0x33333333;
  return words;
}

// The bits of a generator's mark beside its sign, and the requests. See `measure_paulis`.
constexpr int kLogical = 2, kDephase = 2;

// A row is i^p X^x Z^z. Its words are those of x, those of z, and two more that give
// p = phase + 2 Weight(crossings). kWords is the number in x if it is known, or else 0.
template <int kWords> class State {
  const int64_t qubits_, words_, bands_;
  const Buffer<Vector> memory_{bands_ * tiles::kBandTiles * (7 * Words() + 2)};
  const Buffer<uint64_t> marks_{3 * bands_};
  const Buffer<uint32_t> pauli_{2 * Words()}, source_{2 * Words()}, columns_;
  const Buffer<uint32_t> scratch_{nearby::ScratchSize(Words())};
  int searches_ = 0;
  bool has_duals_ = false, out_of_memory_ = false;

  int64_t Words() const { return kWords ? kWords : words_; }
  int64_t Bands() const { return kWords ? tiles::CountBands(32 * kWords) : bands_; }
  int64_t PhaseWord() const { return 2 * Words(); }
  int64_t CrossingsWord() const { return 2 * Words() + 1; }
  Matrix Generators() const { return {memory_.data, Bands(), 2 * Words() + 2}; }
  Matrix Duals() const { return {memory_.data + Generators().Vectors(), Bands(), 2 * Words()}; }
  Marks Marked() const { return {marks_.data, Bands()}; }
  Marks Logical() const { return {marks_.data + 2 * Bands(), Bands()}; }

  uint32_t Phase(int64_t row) const {
    return Generators()(row, PhaseWord()) + 2 * Weight(Generators()(row, CrossingsWord()));
  }

  // How many Ys each row of a tile has, modulo 4.
  Vector CountYs(const Vector* tile) const {
    Vector ones{}, twos{};
    for (int64_t w = 0; w < Words(); ++w) {
      const Vector ys = tile[w] & tile[Words() + w];
      twos ^= ones & ys, ones ^= ys;
    }
    return Weight(ones) + 2 * Weight(twos);
  }

  void Replace(int64_t generator, uint32_t new_phase) {
    uint32_t* const row = Generators().Row(generator);
    for (int64_t w = 0; w < 2 * Words(); ++w) row[w * kLanes] = pauli_.data[w];
    row[PhaseWord() * kLanes] = new_phase, row[CrossingsWord() * kLanes] = 0;
  }

  // Multiplies the other marked generators by the pivot, and puts the Pauli in its place.
  void Pivot(int64_t pivot, int listed, uint32_t new_phase) {
    const int64_t words = Words();
    const Matrix generators = Generators(), duals = Duals();
    uint32_t *const row = generators.Row(pivot), *const source = source_.data;
    for (int64_t w = 0; w < 2 * words; ++w) source[w] = row[w * kLanes];
    const uint32_t phase = Phase(pivot);
    Marked().Drop(pivot);
    Marked().ForEachTile([&](int64_t tile, Vector mask) {
      Vector *const x = generators[tile], *const z = x + words, crossings{};
      for (int64_t w = 0; w < words; ++w) {
        const Vector added_x = mask & source[w];
        crossings ^= z[w] & added_x;
        x[w] ^= added_x, z[w] ^= mask & source[words + w];
      }
      z[words] += mask & phase, z[words + 1] ^= crossings;
    });
    Replace(pivot, new_phase);
    if (!has_duals_) return;

    Marked().SetOdd(duals, columns_.data, listed);
    Marked().Drop(pivot);
    AddToMarkedDuals(source);
    for (int64_t w = 0; w < 2 * words; ++w) duals(pivot, w) = source[w];
  }

  void AddToMarkedDuals(const uint32_t* source) {
    const int64_t words = Words();
    const Matrix duals = Duals();
    Marked().ForEachTile([&](int64_t tile, Vector mask) {
      for (int64_t w = 0; w < 2 * words; ++w) duals[tile][w] ^= mask & source[w];
    });
  }

  // Puts the Pauli, which is the product of the marked generators, in the place of one of them.
  void ReplaceFactor(int64_t factor, uint32_t new_phase) {
    Replace(factor, new_phase);
    if (!has_duals_) return;
    for (int64_t w = 0; w < 2 * Words(); ++w) source_.data[w] = Duals()(factor, w);
    Marked().Drop(factor);
    AddToMarkedDuals(source_.data);
  }

  // Marks the generators whose product is the Pauli, by the cheapest way that finds them.
  void FindFactors(int listed) {
    const int64_t words = Words();
    const Matrix generators = Generators();
    auto is_pauli = [&, pauli = pauli_.data](const Vector* tile) {
      Vector differences{};
      for (int64_t w = 0; w < 2 * words; ++w) differences |= tile[w] ^ pauli[w];
      return ~NonZero(differences);
    };
    if (!has_duals_) {
      if (Marked().Set(generators, is_pauli)) return;
      const bool dense = duals::AreDense(generators, qubits_, words);
      if (dense && searches_++ < kMostSearches &&
          nearby::FindFactors(generators, words, pauli_.data, scratch_.data, Marked()))
        return;
      const Matrix work{Duals().data + Duals().Vectors(), Bands(), 3 * words};
      const duals::Scratch scratch{work, source_.data, {marks_.data + Bands(), Bands()}, Marked()};
      has_duals_ = duals::Find(generators, qubits_, words, dense, scratch, Duals());
      out_of_memory_ |= !has_duals_;
    }
    // They are those whose duals it anticommutes with.
    Marked().SetOdd(Duals(), columns_.data, listed);
  }

  uint32_t PhaseOfMarkedProduct() const {
    const int64_t words = Words();
    const Matrix generators = Generators();
    uint32_t phase = 0, crossings = 0, *const z = source_.data;
    for (int64_t w = 0; w < words; ++w) z[w] = 0;
    Marked().ForEachRow([&](int64_t factor) {
      const uint32_t* const row = generators.Row(factor);
      phase += row[2 * words * kLanes], crossings ^= row[(2 * words + 1) * kLanes];
      for (int64_t w = 0; w < words; ++w)
        crossings ^= z[w] & row[w * kLanes], z[w] ^= row[(words + w) * kLanes];
    });
    return phase + 2 * Weight(crossings);
  }

 public:
  State(int64_t qubits, int64_t letters)
      : qubits_(qubits), words_(CountWords(qubits)), bands_(tiles::CountBands(qubits)),
        columns_(2 * letters) {
    out_of_memory_ = !(memory_.data && marks_.data && pauli_.data && source_.data &&
                       columns_.data && scratch_.data);
    if (!out_of_memory_) Generators().Clear();
  }

  bool OutOfMemory() const { return out_of_memory_; }

  void Load(const uint32_t* x, const uint32_t* z, const uint8_t* signs) {
    const int64_t words = Words(), qubits = qubits_;
    const Matrix generators = Generators();
    Logical().Clear();
    for (int64_t r = 0; r < qubits; ++r, x += words, z += words) {
      uint32_t* const row = generators.Row(r);
      if (signs[r] & kLogical) Logical().Add(r);
      for (int64_t w = 0; w < words; ++w) row[w * kLanes] = x[w], row[(words + w) * kLanes] = z[w];
      row[2 * words * kLanes] = 2 * signs[r];
    }
    for (int64_t tile = 0; tile < generators.Tiles(); ++tile) {
      generators[tile][2 * words] += CountYs(generators[tile]);
      generators[tile][2 * words + 1] = Vector{};
    }
    has_duals_ = false, searches_ = 0;
  }

  void Store(uint32_t* x, uint32_t* z, uint8_t* signs) const {
    const int64_t words = Words(), qubits = qubits_;
    const Matrix generators = Generators();
    for (int64_t tile = 0; tile < generators.Tiles(); ++tile) {
      Vector* const rows = generators[tile];
      rows[2 * words] += 2 * Weight(rows[2 * words + 1]) - CountYs(rows);
    }
    for (int64_t r = 0; r < qubits; ++r, x += words, z += words) {
      const uint32_t* const row = generators.Row(r);
      for (int64_t w = 0; w < words; ++w) x[w] = row[w * kLanes], z[w] = row[(words + w) * kLanes];
      signs[r] = row[2 * words * kLanes] >> 1 & 1;
    }
    Logical().ForEachRow([=](int64_t row) { signs[row] |= kLogical; });
  }

  void Measure(const uint32_t* targets, const uint32_t* codes, int64_t letters, bool dephases,
               bool coin, uint8_t& outcome, uint8_t& random) {
    uint32_t *const pauli = pauli_.data, *const columns = columns_.data, phase = 0;
    for (int64_t w = 0; w < 2 * Words(); ++w) pauli[w] = 0;
    // The columns in which a row anticommutes with a letter.
    int listed = 0;
    for (int64_t k = 0; k < letters; ++k) {
      const uint32_t qubit = targets[k], z = codes[k] >> 1 & 1, x = (codes[k] ^ z) & 1;
      if (qubit >= qubits_) continue;
      if (x) pauli[qubit / 32] |= 1u << qubit % 32, columns[listed++] = 32 * Words() + qubit;
      if (z) pauli[Words() + qubit / 32] |= 1u << qubit % 32, columns[listed++] = qubit;
      phase += x & z;
    }
    if (listed == 0) return;
    const bool clashes = Marked().SetOdd(Generators(), columns, listed);
    int64_t pivot = clashes ? Marked().FirstOutside(Logical()) : -1;
    if (dephases) {
      if (pivot >= 0) Pivot(pivot, listed, phase + 2 * coin), Logical().Add(pivot);
      return;
    }
    if (clashes) {
      pivot = pivot >= 0 ? pivot : Marked().FirstInside(Logical());
      Pivot(pivot, listed, phase + 2 * coin);
    } else {
      FindFactors(listed);
      pivot = Marked().FirstInside(Logical());
      if (pivot >= 0) ReplaceFactor(pivot, phase + 2 * coin);
    }
    random = pivot >= 0;
    if (random) Logical().Drop(pivot);
    outcome = random ? coin : (PhaseOfMarkedProduct() - phase) >> 1 & 1;
  }
};

inline Plan MakePlan(const Job& job) {
  const auto [batch, qubits, words, _] = job.inputs[0].shape;
  return {batch, ChunkOf(qubits * words * (16 + job.inputs[3].shape[1])), 1};
}

template <int kWords> bool RunWith(const Job& job, int64_t begin, int64_t end) {
  const int64_t count = job.inputs[3].shape[1], letters = job.inputs[3].shape[2];
  State<kWords> state(job.inputs[0].shape[1], letters);
  for (int64_t index = begin; index < end && !state.OutOfMemory(); ++index) {
    auto words = [&](const Array& array) { return Item<uint32_t>(array, index); };
    auto bits = [&](const Array& array) { return Item<uint8_t>(array, index); };
    const uint32_t *const targets = words(job.inputs[3]), *const codes = words(job.inputs[4]);
    const uint8_t *const coins = bits(job.inputs[5]), *const wanted = bits(job.inputs[6]);
    uint8_t *const outcomes = bits(job.outputs[3]), *const random = bits(job.outputs[4]);
    __builtin_memset(outcomes, 0, count), __builtin_memset(random, 0, count);
    state.Load(words(job.inputs[0]), words(job.inputs[1]), bits(job.inputs[2]));
    for (int64_t first = 0; first < count; first += 64) {
      // As bits, since a branch for each would be hard to predict.
      uint64_t due = 0;
      for (int64_t k = Min(64, count - first); k--;) due = 2 * due + (wanted[first + k] != 0);
      for (; due; due &= due - 1) {
        if (Cancelled()) return false;
        const int64_t m = first + __builtin_ctzll(due);
        state.Measure(targets + m * letters, codes + m * letters, letters, wanted[m] == kDephase,
                      coins[m], outcomes[m], random[m]);
      }
    }
    state.Store(words(job.outputs[0]), words(job.outputs[1]), bits(job.outputs[2]));
  }
  return !state.OutOfMemory();
}

// Short loops of a known length are unrolled.
inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const int64_t words = job.inputs[0].shape[2];
  const auto run = words == 2   ? RunWith<2>
                   : words == 4 ? RunWith<4>
                   : words == 8 ? RunWith<8>
                                : RunWith<0>;
  return run(job, begin, end);
}

}  // namespace measurements
}  // namespace
