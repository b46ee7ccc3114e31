// What the FFI handlers ask of the kernels, which are compiled once per instruction set.
#pragma once

#include <cstdint>

namespace jaxstab {

enum class Operation { kRank, kReduceRows, kReduceForm };

// Threads that have no matrix of their own.
struct Helpers {
  void* pool;
  int64_t count;
};

// Runs task(context, i) for every i below `tasks`, with the helpers, and returns when all are done.
void Share(const Helpers& helpers, int64_t tasks, void (*task)(void*, int64_t), void* context);

struct Job {
  Operation operation;
  int64_t rows, words;    // of each matrix
  const uint32_t* input;  // [batch, rows, words]
  void* output;           // int32 [batch], uint32 [batch, rows, words], or int32 [batch, 2]
  Helpers helpers;
};

// Matrices within both bounds go one to a vector lane. Past the first, strips and tables are
// measured to be faster; past the second, a group falls out of the cache.
static bool FitsInLanes(const Job& job) {
  const int64_t most_rows = job.operation == Operation::kRank ? 256 : 400;
  return job.rows <= most_rows && job.rows * job.words <= 8192;
}

struct RingJob {
  int64_t words, sites, layers;
  const uint32_t* input;  // [batch, 2, words, sites]
  const uint32_t* steps;  // [batch, layers, sites]
  uint32_t* output;       // as the input
};

// Each runs matrices [begin, end) of a job, and returns false if memory runs out.
struct Kernels {
  bool (*eliminate)(const Job& job, int64_t begin, int64_t end);
  bool (*sweep_ring)(const RingJob& job, int64_t begin, int64_t end);
};

namespace baseline { extern const Kernels kKernels; }
namespace avx2 { extern const Kernels kKernels; }
namespace avx512 { extern const Kernels kKernels; }

}  // namespace jaxstab
