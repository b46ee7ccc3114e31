// What the FFI handlers ask of the kernels, which are compiled once per instruction set.
#pragma once

#include <cstdint>

namespace jaxstab {

enum class Operation { kRank, kReduceRows, kReduceForm };

struct Job {
  Operation operation;
  int64_t rows, words;    // of each matrix
  const uint32_t* input;  // [batch, rows, words]
  void* output;           // int32 [batch], uint32 [batch, rows, words], or int32 [batch, 2]
};

// Small matrices are interleaved, one per vector lane. Beyond this many words each,
// a group of them falls out of the cache and they are better taken one at a time.
constexpr int64_t kMaxInterleavedWords = 1 << 17;

// Each runs matrices [begin, end) of the job, and returns false if memory runs out.
namespace baseline { bool Run(const Job& job, int64_t begin, int64_t end); }
namespace avx2 { bool Run(const Job& job, int64_t begin, int64_t end); }
namespace avx512 { bool Run(const Job& job, int64_t begin, int64_t end); }

}  // namespace jaxstab
