// An emulated GPU. Blocks run one after another, with a fiber for each thread. A warp runs as far
// as it can before the next one starts, which is the order that a missing barrier fears most.
//
// This file is never instrumented. It tells a sanitizer about fibers, barriers and the end of
// shared memory, so that the sanitizer judges the kernels' accesses alone.
#include <ucontext.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>

#include "job.h"

#define OPTIONAL extern "C" __attribute__((weak))
OPTIONAL void* __tsan_get_current_fiber();
OPTIONAL void* __tsan_create_fiber(unsigned flags);
OPTIONAL void __tsan_switch_to_fiber(void* fiber, unsigned flags);
OPTIONAL void __tsan_acquire(void* address);
OPTIONAL void __tsan_release(void* address);
OPTIONAL void __asan_poison_memory_region(const volatile void* address, size_t size);
OPTIONAL void __asan_unpoison_memory_region(const volatile void* address, size_t size);

// What a test may set: the device's shared memory, a barrier to leave out, as FILE:LINE, and the
// order of the blocks.
bool emulated_backwards = false;
int emulated_shared_bytes = 227 << 10;
char emulated_missing_barrier[64];

dim3 threadIdx, blockIdx, blockDim, gridDim;
__align__(16) uint32_t shared_memory[64 << 10];

namespace {

constexpr int kWarp = 32, kMostThreads = 1024, kStackBytes = 128 << 10;
constexpr unsigned kWithoutOrdering = 1;

enum class Wait { kShuffle, kBallot, kWarpBarrier, kBlockBarrier, kFinished };

struct Fiber {
  void* registers[5];
  void* sanitizer;
  char* stack;
  Wait wait;
  int line, barriers[2];
  uint32_t value;
};

Fiber scheduler, fibers[kMostThreads];
uint32_t offered[kWarp];  // by the lanes of the running warp
// Addresses that name an ordering. Successive barriers take turns with two.
char block_start, block_end, block_order[2], warp_order[kMostThreads / kWarp][2];
void (*running)(jaxstab::Job);
jaxstab::Job job;
std::map<const void*, size_t> allowed_bytes;
std::mutex device;

[[noreturn]] void Fail(const char* cause) {
  std::fprintf(stderr, "emulated GPU: %s\n", cause);
  std::abort();
}

void Release(void* order) { if (__tsan_release) __tsan_release(order); }
void Acquire(void* order) { if (__tsan_acquire) __tsan_acquire(order); }

void RunThread();

// Swapcontext would make two system calls at every shuffle.
__attribute__((noinline)) void Enter(Fiber& fiber) {
  static ucontext_t start;
  const bool is_new = &fiber != &scheduler && !fiber.stack;
  if (is_new) {
    getcontext(&start);
    start.uc_stack = {fiber.stack = new char[kStackBytes], 0, kStackBytes};
    makecontext(&start, RunThread, 0);
    if (__tsan_create_fiber) fiber.sanitizer = __tsan_create_fiber(0);
  }
  if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(fiber.sanitizer, kWithoutOrdering);
  if (is_new) setcontext(&start);
  __builtin_longjmp(fiber.registers, 1);
}

__attribute__((noinline)) void Switch(Fiber& from, Fiber& to) {
  if (!__builtin_setjmp(from.registers)) Enter(to);
}

void Yield(Wait wait, uint32_t value = 0, int line = 0) {
  Fiber& own = fibers[threadIdx.x];
  own.wait = wait, own.value = value, own.line = line;
  Switch(own, scheduler);
}

void RunThread() {
  while (true) {
    Acquire(&block_start);
    running(job);
    Release(&block_end);
    Yield(Wait::kFinished);
  }
}

bool WaitTogether(const Fiber& a, const Fiber& b) { return a.wait == b.wait && a.line == b.line; }

// Until it finishes, or waits for the block.
void RunWarp(unsigned first) {
  const Fiber* lanes = fibers + first;
  do {
    for (int lane = 0; lane < kWarp; ++lane) {
      threadIdx.x = first + lane;
      Switch(scheduler, fibers[first + lane]);
    }
    for (int lane = 0; lane < kWarp; ++lane) {
      if (!WaitTogether(lanes[lane], lanes[0])) Fail("the lanes of a warp have diverged");
      offered[lane] = lanes[lane].value;
    }
  } while (lanes->wait < Wait::kBlockBarrier);
}

void RunBlock(size_t shared_bytes) {
  char* shared = reinterpret_cast<char*>(shared_memory);
  if (__asan_poison_memory_region) {
    __asan_unpoison_memory_region(shared, shared_bytes);
    __asan_poison_memory_region(shared + shared_bytes, sizeof shared_memory - shared_bytes);
  }
  std::memset(shared, 0xA5, shared_bytes);
  for (unsigned thread = 0; thread < blockDim.x; ++thread)
    fibers[thread].barriers[0] = fibers[thread].barriers[1] = 0;
  Release(&block_start);
  do {
    for (unsigned first = 0; first < blockDim.x; first += kWarp) {
      RunWarp(first);
      if (!WaitTogether(fibers[first], fibers[0])) Fail("the warps of a block have diverged");
    }
  } while (fibers->wait != Wait::kFinished);
  Acquire(&block_end);
}

bool IsMissing(const char* file, int line) {
  const char* colon = *emulated_missing_barrier ? std::strchr(emulated_missing_barrier, ':') : 0;
  if (!colon || std::atoi(colon + 1) != line) return false;
  const size_t length = colon - emulated_missing_barrier, own = std::strlen(file);
  return own >= length && !std::strncmp(file + own - length, emulated_missing_barrier, length);
}

}  // namespace

uint32_t __shfl_sync(uint32_t mask, uint32_t value, int lane, int width) {
  if (~mask || lane < 0 || lane >= width) Fail("a shuffle needs all lanes, and one to read");
  Yield(Wait::kShuffle, value);
  return offered[threadIdx.x % kWarp / width * width + lane];
}

uint32_t __ballot_sync(uint32_t mask, bool vote) {
  if (~mask) Fail("a ballot needs all lanes");
  Yield(Wait::kBallot, vote);
  uint32_t votes = 0;
  for (int lane = 0; lane < kWarp; ++lane) votes |= offered[lane] << lane;
  return votes;
}

void Barrier(bool whole_block, const char* file, int line) {
  if (IsMissing(file, line)) return;
  const int turn = fibers[threadIdx.x].barriers[whole_block]++ % 2;
  char* order = whole_block ? &block_order[turn] : &warp_order[threadIdx.x / kWarp][turn];
  Release(order);
  Yield(whole_block ? Wait::kBlockBarrier : Wait::kWarpBarrier, 0, line);
  Acquire(order);
}

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorInvalidValue ? "invalid argument" : "invalid configuration argument";
}

cudaError_t cudaGetDevice(int* number) { return *number = 0, cudaSuccess; }

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr, int) {
  return *value = emulated_shared_bytes, cudaSuccess;
}

cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute, int bytes) {
  const std::lock_guard lock(device);
  if (bytes > emulated_shared_bytes) return cudaErrorInvalidValue;
  return allowed_bytes[kernel] = bytes, cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             size_t shared_bytes, cudaStream_t) {
  const std::lock_guard lock(device);
  if (grid.x - 1 >= (1u << 31) - 1 || block.x - 1 >= kMostThreads || block.x % kWarp)
    return cudaErrorInvalidConfiguration;
  if (shared_bytes > allowed_bytes.try_emplace(kernel, 48 << 10).first->second)
    return cudaErrorInvalidValue;
  running = reinterpret_cast<void (*)(jaxstab::Job)>(kernel);
  job = *static_cast<jaxstab::Job*>(arguments[0]);
  gridDim = grid, blockDim = block;
  if (__tsan_get_current_fiber) scheduler.sanitizer = __tsan_get_current_fiber();
  for (unsigned block = 0; block < grid.x; ++block) {
    blockIdx.x = emulated_backwards ? grid.x - 1 - block : block;
    RunBlock(shared_bytes);
  }
  return cudaSuccess;
}
