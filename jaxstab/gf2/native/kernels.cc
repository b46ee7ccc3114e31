// Runs a job's matrices through an elimination: small ones a group at a time, large ones singly.
#include "kernels.h"

#include "lane_forms.h"
#include "lane_layout.h"
#include "lane_rows.h"
#include "strip_forms.h"
#include "strip_rows.h"

namespace {

using jaxstab::Job;
using jaxstab::Operation;

bool RunInLanes(const Job& job, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const Buffer<Vector> memory((job.rows + lanes::Workspace::kExtraRows) * job.words);
  if (!memory.data) return false;
  const lanes::Workspace space(memory.data, job.rows, job.words);
  const int64_t size = job.rows * job.words;
  int32_t* numbers = static_cast<int32_t*>(job.output);
  for (int64_t first = begin; first < end; first += kLanes) {
    const int count = Min(kLanes, end - first);
    Load(space.matrix, job.input + first * size, count);
    if (job.operation == Operation::kReduceForm) {
      const lanes::Form form = ReduceForm(space);
      const Vector sign = ~form.zero & (form.negative | 1);
      for (int lane = 0; lane < count; ++lane) {
        numbers[2 * (first + lane)] = form.rank[lane];
        numbers[2 * (first + lane) + 1] = sign[lane];
      }
    } else if (job.operation == Operation::kRank) {
      const Vector rank = ReduceRows(space, /*keep_rows=*/false);
      for (int lane = 0; lane < count; ++lane) numbers[first + lane] = rank[lane];
    } else {
      ReduceRows(space, /*keep_rows=*/true);
      Store(space.matrix, static_cast<uint32_t*>(job.output) + first * size, count);
    }
  }
  return true;
}

bool RunInStrips(const Job& job, int64_t begin, int64_t end) {
  if (begin == end) return true;
  const Buffer<strips::Line> memory(strips::Matrix::CountLines(job.rows, job.words));
  if (!memory.data) return false;
  const strips::Matrix matrix{memory.data, job.rows, job.words, strips::CountStrips(job.words)};
  const int64_t size = job.rows * job.words;
  int32_t* numbers = static_cast<int32_t*>(job.output);
  for (int64_t index = begin; index < end; ++index) {
    Load(matrix, job.input + index * size);
    int64_t rank;
    if (job.operation == Operation::kReduceForm) {
      const strips::Form form = ReduceForm(matrix, job.helpers);
      numbers[2 * index] = rank = form.rank;
      numbers[2 * index + 1] = form.zero ? 0 : form.negative ? -1 : 1;
    } else if (job.operation == Operation::kRank) {
      numbers[index] = rank = ReduceRows(matrix, /*keep_rows=*/false, job.helpers);
    } else {
      rank = ReduceRows(matrix, /*keep_rows=*/true, job.helpers);
      Store(matrix, static_cast<uint32_t*>(job.output) + index * size);
    }
    if (rank < 0) return false;
  }
  return true;
}

}  // namespace

bool jaxstab::INSTRUCTION_SET::Run(const Job& job, int64_t begin, int64_t end) {
  if (!FitsInLanes(job)) return RunInStrips(job, begin, end);
  // A last group that would leave most lanes idle goes one at a time.
  const int64_t left_over = (end - begin) % kLanes;
  const int64_t split = left_over <= kLanes / 4 ? end - left_over : end;
  return RunInLanes(job, begin, split) && RunInStrips(job, split, end);
}
