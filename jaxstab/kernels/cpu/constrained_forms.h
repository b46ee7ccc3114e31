// A quadratic form on the null space of some constraints. That space is often tiny, and then so is
// all the work after the constraints are reduced.
#pragma once

#include <initializer_list>

#include "eliminations.h"
#include "products.h"

namespace {
namespace constrained_forms {

using products::Multiply;
using strips::Matrix;
using strips::Storage;

// Reduced constraints on `size` variables, and the pivot of each row, or -1.
struct Constraints {
  const uint32_t* data;
  int64_t rows, words, size;
  int32_t* pivots;

  int64_t FindPivots() const {
    int64_t rank = 0;
    for (int64_t row = 0; row < rows; ++row) {
      int64_t w = 0;
      while (w < words && !data[row * words + w]) ++w;
      const int64_t pivot = w < words ? 32 * w + __builtin_ctz(data[row * words + w]) : size;
      pivots[row] = pivot < size ? pivot : -1, rank += pivot < size;
    }
    return rank;
  }

  // Gives `basis` a row for each column without a pivot, and `transposed` the same as columns.
  void FindNullSpace(const Matrix basis, const Matrix transposed, uint32_t* is_pivot) const {
    basis.Clear(), transposed.Clear();
    __builtin_memset(is_pivot, 0, 4 * size);
    for (int64_t row = 0; row < rows; ++row)
      if (pivots[row] >= 0) is_pivot[pivots[row]] = true;
    for (uint64_t column = 0, vector = 0; vector < uint64_t(basis.rows); ++column) {
      if (is_pivot[column]) continue;
      auto set = [&](uint64_t variable, uint32_t bit) {
        basis.Word(vector, variable / 32) |= bit << variable % 32;
        transposed.Word(variable, vector / 32) |= bit << vector % 32;
      };
      set(column, 1);
      for (int64_t row = 0; row < rows; ++row)
        if (pivots[row] >= 0) set(pivots[row], data[row * words + column / 32] >> column % 32 & 1);
      ++vector;
    }
  }
};

inline void LoadLowerTriangle(const Matrix matrix, const uint32_t* input) {
  matrix.Clear();
  for (int64_t row = 0; row < matrix.rows; ++row, input += matrix.words) {
    __builtin_prefetch(input + 32 * matrix.words);
    for (int64_t w = 0; w < row / 32; ++w) matrix.Word(row, w) = input[w];
    matrix.Word(row, row / 32) = input[row / 32] & ~(~1u << row % 32);
  }
}

// With a basis K of the null space and the form's lower triangle L, the form there is K L Kᵀ.
inline strips::Form ReduceOnNullSpace(const uint32_t* form, const Constraints constraints,
                                      int64_t nullity, const Helpers& helpers) {
  const int64_t size = constraints.size, words = constraints.words;
  const int64_t null_words = CountWords(nullity);
  const Storage lower(size, words), basis(nullity, words), transposed(size, null_words);
  const Storage half(nullity, words), product(nullity, null_words), symmetric(nullity, null_words);
  const Buffer<uint32_t> scratch(size);
  for (const Storage* storage : {&lower, &basis, &transposed, &half, &product, &symmetric})
    if (!storage->matrix.data || !scratch.data) return {-1, false, false};

  constraints.FindNullSpace(basis.matrix, transposed.matrix, scratch.data);
  LoadLowerTriangle(lower.matrix, form);
  Multiply(basis.matrix, lower.matrix, half.matrix, scratch.data);
  Multiply(half.matrix, transposed.matrix, product.matrix, scratch.data);
  symmetric.matrix.Clear();
  for (int64_t row = 0; row < nullity; ++row)
    for (int64_t w = 0; w < null_words; ++w)
      for (uint32_t left = product.matrix.Word(row, w); left; left &= left - 1) {
        const int64_t column = 32 * w + __builtin_ctz(left);
        symmetric.matrix.Flip(row, column);
        if (column != row) symmetric.matrix.Flip(column, row);
      }
  return ReduceForm(symmetric.matrix, helpers);
}

inline Plan MakePlan(const Job& job) {
  return eliminations::MakePlan<Operation::kReduceRows>({{job.inputs[1]}});
}

// A group of items at a time, so that small constraints are reduced in lanes.
inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, rows, words, _] = job.inputs[1].shape;
  const int64_t size = job.inputs[0].shape[1];
  const Buffer<uint32_t> reduced(Min(kLanes, end - begin) * rows * words);
  const Buffer<int32_t> pivots(rows);
  if (!reduced.data || !pivots.data) return false;
  for (int64_t first = begin; first < end; first += kLanes) {
    const int64_t count = Min(kLanes, end - first);
    int32_t ranks[kLanes] = {};
    Job group{{job.inputs[1]}, {{ranks, 4, {count}}}, job.helpers};
    group.inputs[0].data = Item<uint32_t>(job.inputs[1], first);
    // So many constraints seldom leave any null space, and their rank alone is quicker to find.
    if (2 * rows >= 3 * size && !eliminations::Run<Operation::kRank>(group, 0, count)) return false;
    bool all_full = true;
    for (int k = 0; k < count; ++k) all_full &= ranks[k] >= size;
    group.outputs[0] = {reduced.data, 4 * rows * words, {count}};
    if (!all_full && !eliminations::Run<Operation::kReduceRows>(group, 0, count)) return false;

    for (int k = 0; k < count; ++k) {
      const Constraints constraints{reduced.data + k * rows * words, rows, words, size,
                                    pivots.data};
      const int64_t rank = ranks[k] >= size ? size : constraints.FindPivots();
      const uint32_t* const matrix = Item<uint32_t>(job.inputs[0], first + k);
      strips::Form form{};
      if (rank < size) form = ReduceOnNullSpace(matrix, constraints, size - rank, job.helpers);
      if (form.rank < 0) return false;
      int32_t* const output = Item<int32_t>(job.outputs[0], first + k);
      output[0] = 2 * rank + form.rank, output[1] = form.Sign();
    }
  }
  return true;
}

}  // namespace constrained_forms
}  // namespace
