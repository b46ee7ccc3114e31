// Ranks, reduced rows and reduced forms of a batch: small matrices in lanes, and large in strips.
#pragma once

#include "lanes/forms.h"
#include "lanes/layout.h"
#include "lanes/rows.h"
#include "strips/forms.h"
#include "strips/rows.h"

namespace {

enum class Operation { kRank, kReduceRows, kReduceForm };

namespace eliminations {

// Past these bounds, strips and tables are measured to be faster.
inline bool FitsInLanes(Operation operation, int64_t rows, int64_t words) {
  return operation == Operation::kReduceForm ? rows <= 400 : rows <= 400 && rows * words <= 2048;
}

// For items that each take so many updates of a word.
inline Plan PlanFor(int64_t items, bool in_lanes, int64_t word_updates, int64_t words) {
  if (in_lanes) return {items, ChunkOf(word_updates * kLanes) * kLanes, 1};
  return {items, ChunkOf(word_updates / 16 + 1), words / strips::kLineWords};
}

// A last group that would leave most lanes idle goes one at a time, from here.
inline int64_t EndOfLanes(int64_t begin, int64_t end) {
  const int64_t left_over = (end - begin) % kLanes;
  return left_over <= kLanes / 4 ? end - left_over : end;
}

inline bool RunInLanes(Operation operation, const Job& job, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const int64_t rows = job.inputs[0].shape[1], words = job.inputs[0].shape[2];
  const Buffer<Vector> memory((rows + lanes::Workspace::kExtraRows) * words);
  if (!memory.data) return false;
  const lanes::Workspace space(memory.data, rows, words);
  for (int64_t first = begin; first < end; first += kLanes) {
    const int count = Min(kLanes, end - first);
    uint32_t* const output = Item<uint32_t>(job.outputs[0], first);
    Load(space.matrix, Item<uint32_t>(job.inputs[0], first), count);
    if (operation == Operation::kReduceForm) {
      const lanes::Form form = ReduceForm(space);
      const Vector sign = ~form.zero & (form.negative | 1);
      for (int lane = 0; lane < count; ++lane)
        output[2 * lane] = form.rank[lane], output[2 * lane + 1] = sign[lane];
    } else if (operation == Operation::kRank) {
      const Vector rank = ReduceRows(space, /*keep_rows=*/false);
      for (int lane = 0; lane < count; ++lane) output[lane] = rank[lane];
    } else {
      ReduceRows(space, /*keep_rows=*/true);
      Store(space.matrix, output, count);
    }
  }
  return true;
}

inline bool RunInStrips(Operation operation, const Job& job, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const strips::Storage storage(job.inputs[0].shape[1], job.inputs[0].shape[2]);
  const strips::Matrix matrix = storage.matrix;
  if (!matrix.data) return false;
  for (int64_t index = begin; index < end; ++index) {
    int32_t* const numbers = Item<int32_t>(job.outputs[0], index);
    Load(matrix, Item<uint32_t>(job.inputs[0], index));
    int64_t rank;
    if (operation == Operation::kReduceForm) {
      const strips::Form form = ReduceForm(matrix, job.helpers);
      numbers[0] = rank = form.rank, numbers[1] = form.Sign();
    } else if (operation == Operation::kRank) {
      numbers[0] = rank = ReduceRows(matrix, /*keep_rows=*/false, job.helpers);
    } else {
      rank = ReduceRows(matrix, /*keep_rows=*/true, job.helpers);
      Store(matrix, Item<uint32_t>(job.outputs[0], index));
    }
    if (rank < 0) return false;
  }
  return true;
}

template <Operation operation> Plan MakePlan(const Job& job) {
  const auto [batch, rows, words, _] = job.inputs[0].shape;
  return PlanFor(batch, FitsInLanes(operation, rows, words), rows * rows * words, words);
}

template <Operation operation> bool Run(const Job& job, int64_t begin, int64_t end) {
  const auto [batch, rows, words, _] = job.inputs[0].shape;
  const int64_t split = FitsInLanes(operation, rows, words) ? EndOfLanes(begin, end) : begin;
  return RunInLanes(operation, job, begin, split) && RunInStrips(operation, job, split, end);
}

}  // namespace eliminations
}  // namespace
