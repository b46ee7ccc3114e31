// The product of two matrices of bits, by the tables that eliminations use.
#pragma once

#include "strips/updates.h"

namespace {
namespace products {

using strips::Matrix;
using strips::Storage;

// product = left · right. `choices` has room for a word from each row of the left.
inline void Multiply(const Matrix left, const Matrix right, const Matrix product,
                     uint32_t* choices) {
  product.Clear();
  strips::Line tables[strips::kTableLines];
  for (int64_t w = 0; w < left.words && !Cancelled(); ++w) {
    for (int64_t row = 0; row < left.rows; ++row) choices[row] = left.Word(row, w);
    strips::Choices chosen{choices, 0, left.rows};
    chosen.Trim();
    for (int64_t s = 0; s < right.strips; ++s) {
      strips::Sources sources = {};
      for (int64_t k = 0; k < Min(32, right.rows - 32 * w); ++k) sources[k] = right[s][32 * w + k];
      AddChosen(product[s], chosen, 0, left.rows, sources, tables);
    }
  }
}

inline Plan MakePlan(const Job& job) {
  const Array &left = job.inputs[0], &right = job.inputs[1];
  return {job.outputs[0].shape[0], ChunkOf(left.shape[1] * right.item_bytes / 64 + 1), 1};
}

inline bool Run(const Job& job, int64_t begin, int64_t end) {
  const int64_t rows = job.inputs[0].shape[1], words = job.inputs[1].shape[2];
  const Storage left(rows, job.inputs[0].shape[2]), right(job.inputs[1].shape[1], words);
  const Storage product(rows, words);
  const Buffer<uint32_t> choices(rows);
  if (!left.matrix.data || !right.matrix.data || !product.matrix.data || !choices.data)
    return false;
  for (int64_t index = begin; index < end; ++index) {
    Load(left.matrix, Item<uint32_t>(job.inputs[0], index));
    Load(right.matrix, Item<uint32_t>(job.inputs[1], index));
    Multiply(left.matrix, right.matrix, product.matrix, choices.data);
    Store(product.matrix, Item<uint32_t>(job.outputs[0], index));
  }
  return true;
}

}  // namespace products
}  // namespace
