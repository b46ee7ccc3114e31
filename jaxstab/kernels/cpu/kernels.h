// What the entry points ask of the kernels, which are compiled once per instruction set.
#pragma once

#include <cstdint>

namespace jaxstab {

// Threads that have no item of their own: XLA's, or if `pool` is null, new ones.
struct Helpers {
  void* pool;
  int64_t count;
};

// Runs task(context, i) for every i below `tasks`, with the helpers, and returns when all are done.
void Share(const Helpers& helpers, int64_t tasks, void (*task)(void*, int64_t), void* context);

// `CANCELLATIONS` in interrupts.py, which is odd while the kernels are being cancelled.
extern const uint32_t* cancellations;

static inline uint32_t CountCancellations() {
  return __atomic_load_n(cancellations, __ATOMIC_RELAXED);
}

// A long loop ends early if this is true. Its results are then discarded, and may be anything.
static inline bool Cancelled() { return CountCancellations() & 1; }

// No length is zero. The first is that of the batch, or 1 if all its items share the array.
struct Array {
  void* data;
  int64_t item_bytes;
  int64_t shape[4];
};

template <class Entry> static Entry* Item(const Array& array, int64_t index) {
  char* const first = static_cast<char*>(array.data);
  return reinterpret_cast<Entry*>(array.shape[0] == 1 ? first : first + index * array.item_bytes);
}

// The arguments and results of a kernel, in the order of its portable twin.
struct Job {
  static constexpr int kMostArrays = 8;
  Array inputs[kMostArrays], outputs[kMostArrays];
  Helpers helpers;
};

struct Plan {
  int64_t items;
  int64_t chunk;             // items that a thread claims at once
  int64_t threads_per_item;  // how many could work on one
};

// Items that take this many updates of a word each, in a chunk that pays for waking a thread.
static int64_t ChunkOf(int64_t word_updates) { return (1 << 18) / word_updates + 1; }

struct Kernel {
  const char* name;  // null after the last
  Plan (*plan)(const Job& job);
  bool (*run)(const Job& job, int64_t begin, int64_t end);  // false if memory runs out
};

namespace baseline { extern const Kernel kKernels[]; }
namespace avx2 { extern const Kernel kKernels[]; }
namespace avx512 { extern const Kernel kKernels[]; }

}  // namespace jaxstab
