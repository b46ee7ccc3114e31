// Runs a job's matrices through an elimination, a group at a time.
#include "kernels.h"

#include <cstdlib>

#include "forms.h"
#include "layout.h"
#include "rows.h"

namespace {

using jaxstab::Job;
using jaxstab::Operation;

template <class Word>
void RunGroup(const Job& job, const Workspace<Word>& space, int64_t first, int count) {
  const int64_t size = job.rows * job.words;
  Load(space.matrix, job.input + first * size, count);
  int32_t* numbers = static_cast<int32_t*>(job.output);
  switch (job.operation) {
    case Operation::kRank: {
      Word rank = ReduceRows(space, /*keep_rows=*/false);
      for (int lane = 0; lane < count; ++lane) numbers[first + lane] = Lane(rank, lane);
      break;
    }
    case Operation::kReduceRows:
      ReduceRows(space, /*keep_rows=*/true);
      Store(space.matrix, static_cast<uint32_t*>(job.output) + first * size, count);
      break;
    case Operation::kReduceForm: {
      ReducedForm<Word> form = ReduceForm(space);
      Word sign = ~form.zero & (form.negative | 1);
      for (int lane = 0; lane < count; ++lane) {
        numbers[2 * (first + lane)] = Lane(form.rank, lane);
        numbers[2 * (first + lane) + 1] = Lane(sign, lane);
      }
      break;
    }
  }
}

template <class Word> bool RunGroups(const Job& job, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const int64_t vectors = (job.words + kWordsPerVector<Word> - 1) / kWordsPerVector<Word>;
  const int64_t rows = job.rows + kSpareRows + 2 * kPanelRows + 1;
  void* memory = std::aligned_alloc(sizeof(Vector), rows * vectors * sizeof(Vector));
  if (!memory) return false;
  Vector* free_space = static_cast<Vector*>(memory);
  auto take = [&](int64_t count) { return (free_space += count * vectors) - count * vectors; };
  const Workspace<Word> space{{take(job.rows), job.rows, job.words, vectors},
                              {take(kSpareRows), kSpareRows, job.words, vectors},
                              {take(kPanelRows), vectors},
                              {take(kPanelRows), vectors},
                              reinterpret_cast<int32_t*>(take(1))};
  for (int64_t first = begin; first < end; first += kLanes<Word>)
    RunGroup(job, space, first, end - first < kLanes<Word> ? end - first : kLanes<Word>);
  std::free(memory);
  return true;
}

}  // namespace

bool jaxstab::INSTRUCTION_SET::Run(const Job& job, int64_t begin, int64_t end) {
  if (job.rows * job.words > kMaxInterleavedWords) return RunGroups<uint32_t>(job, begin, end);
  // A last group that would leave most lanes idle goes one at a time.
  const int64_t left_over = (end - begin) % kLanes<Vector>;
  const int64_t split = left_over <= kLanes<Vector> / 4 ? end - left_over : end;
  return RunGroups<Vector>(job, begin, split) && RunGroups<uint32_t>(job, split, end);
}
