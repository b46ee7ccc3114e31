// Runs a job's matrices through a kernel. Eliminations take small ones a group at a time.
#include "kernels.h"

#include "lane_forms.h"
#include "lane_layout.h"
#include "lane_rows.h"
#include "ring.h"
#include "strip_forms.h"
#include "strip_rows.h"

namespace {

using jaxstab::Job;
using jaxstab::Operation;
using jaxstab::RingJob;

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

bool Eliminate(const Job& job, int64_t begin, int64_t end) {
  if (!FitsInLanes(job)) return RunInStrips(job, begin, end);
  // A last group that would leave most lanes idle goes one at a time.
  const int64_t left_over = (end - begin) % kLanes;
  const int64_t split = left_over <= kLanes / 4 ? end - left_over : end;
  return RunInLanes(job, begin, split) && RunInStrips(job, split, end);
}

bool SweepRing(const RingJob& job, int64_t begin, int64_t end) {
  using ring::Lines;
  const int64_t sites = job.sites, vectors = (sites - 1) / kLanes + 1, lines = 2 * job.words;
  const int64_t size = Lines::Size(lines, vectors), total = 2 * size + Lines::Size(1, vectors);
  const Buffer<Vector> memory(total);
  const Buffer<uint32_t> pivots(sites), column(job.words);
  if (!memory.data || !pivots.data || !column.data) return false;
  __builtin_memset(memory.data, 0, total * sizeof(Vector));
  Lines matrix{memory.data, vectors}, spare{memory.data + size, vectors};
  const Lines steps{memory.data + 2 * size, vectors};
  const auto pivot = job.words % 4 == 0   ? ring::Pivot<4>
                     : job.words % 2 == 0 ? ring::Pivot<2>
                                          : ring::Pivot<1>;

  for (int64_t index = begin; index < end; ++index) {
    for (int64_t line = 0; line < lines; ++line)
      __builtin_memcpy(matrix[line], job.input + (index * lines + line) * sites, 4 * sites);
    for (int64_t layer = 0; layer < job.layers; ++layer) {
      __builtin_memcpy(steps[0], job.steps + (index * job.layers + layer) * sites, 4 * sites);
      steps.Close(0, sites);
      for (int64_t line = 0; line < lines; ++line) matrix.Close(line, sites);
      // Listed without a branch, which would be hard to predict.
      int64_t count = 0;
      for (int64_t site = 0; site < sites; ++site) {
        pivots.data[count] = site;
        count += steps.Sites(0)[site] >> ring::kPivotBit != 0;
      }
      const Lines mapped = spare;
      MapPairs(matrix, mapped, job.words, steps[0]);
      spare = matrix, matrix = mapped;
      for (int64_t k = 0; k < count; ++k) pivot(matrix, job.words, pivots.data[k], column.data);
    }
    for (int64_t line = 0; line < lines; ++line)
      __builtin_memcpy(job.output + (index * lines + line) * sites, matrix[line], 4 * sites);
  }
  return true;
}

}  // namespace

const jaxstab::Kernels jaxstab::INSTRUCTION_SET::kKernels{Eliminate, SweepRing};
