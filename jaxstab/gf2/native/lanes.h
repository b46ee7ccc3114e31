// Bit matrices laid out for vector registers, and the update that both eliminations share.
//
// Every kernel is a template on its Word. With Word = Vector, each lane holds a different
// matrix. With Word = uint32_t there is one matrix, and vectors run along its rows.
// Conditions are masks of all ones or all zeros, so that the same code serves both.
#pragma once

#include <cstdint>

// Internal linkage, or the linker could hand one instruction set's code to another's caller.
namespace {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif

using Vector = uint32_t __attribute__((vector_size(kVectorBytes)));

template <class Word> constexpr int kLanes = sizeof(Word) / sizeof(uint32_t);
template <class Word> constexpr int kWordsPerVector = sizeof(Vector) / sizeof(Word);

// Pivot rows applied per pass over the matrix. Their masks stay in registers.
constexpr int kPanelRows = 8;

template <class Word> uint32_t& Lane(Word& word, int lane) {
  return reinterpret_cast<uint32_t*>(&word)[lane];
}

inline uint32_t NonZero(uint32_t word) { return word ? ~0u : 0u; }
inline Vector NonZero(Vector word) { return reinterpret_cast<Vector>(word != 0); }

template <class Word> Word BitMask(Word word, int64_t column) {
  return -((word >> uint32_t(column % 32)) & 1);
}

template <class Word> bool AnyLane(Word word) {
  uint32_t any = 0;
  for (int lane = 0; lane < kLanes<Word>; ++lane) any |= Lane(word, lane);
  return any;
}

// Rows are padded with zeros to whole vectors.
template <class Word> struct Matrix {
  Vector* data;
  int64_t rows, words, vectors;

  Word* operator[](int64_t row) const { return reinterpret_cast<Word*>(data + row * vectors); }
};

// kPanelRows rows, interleaved so that one pointer walks them all.
template <class Word> struct Panel {
  Vector* data;
  int64_t vectors;

  Word& operator()(int row, uint64_t word) const {
    Vector* vector = data + word / kWordsPerVector<Word> * kPanelRows + row;
    return reinterpret_cast<Word*>(vector)[word % kWordsPerVector<Word>];
  }

  void Clear() const { __builtin_memset(data, 0, kPanelRows * vectors * sizeof(Vector)); }

  // target ^= each row whose mask is set. Words before `first_word` may be left out.
  __attribute__((always_inline)) void AddTo(Word* target, const Word (&masks)[kPanelRows],
                                            int64_t first_word) const {
    Word any{};
    Vector wide[kPanelRows];
    for (int row = 0; row < kPanelRows; ++row) {
      any |= masks[row];
      wide[row] = Vector{} + masks[row];
    }
    if (kLanes<Word> == 1 && !AnyLane(any)) return;
    Vector* sums = reinterpret_cast<Vector*>(target);
    for (int64_t v = uint64_t(first_word) / kWordsPerVector<Word>; v < vectors; ++v) {
      Vector sum = sums[v];
      for (int row = 0; row < kPanelRows; ++row) sum ^= wide[row] & data[v * kPanelRows + row];
      sums[v] = sum;
    }
  }
};

// A matrix with the room that its elimination needs.
template <class Word> struct Workspace {
  Matrix<Word> matrix, spare;
  Panel<Word> panel, pivots;
  int32_t* word_list;
};

constexpr int kSpareRows = 2;

}  // namespace
