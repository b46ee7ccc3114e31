// The XLA FFI entry points: choose an instruction set, and spread a batch over XLA's threads.
#include <algorithm>
#include <atomic>
#include <memory>
#include <string_view>
#include <thread>

#include "kernels.h"
#include "xla/ffi/api/ffi.h"

namespace jaxstab {
namespace {

namespace ffi = xla::ffi;

std::atomic<const Kernels*> kernels = &baseline::kKernels;

// Small enough that even a piece of 16-qubit states is spread over threads.
constexpr int64_t kWordUpdates = 1 << 18;

// Matrices that a thread claims at once: enough work to pay for waking it, in whole groups.
int64_t ChunkSize(const Job& job) {
  constexpr int64_t kWidestGroup = 16;
  const int64_t size = job.rows * job.words;
  if (!FitsInLanes(job)) return kWordUpdates * kWidestGroup / (job.rows * size) + 1;
  return (kWordUpdates / (job.rows * size * kWidestGroup) + 1) * kWidestGroup;
}

// Calls run(begin, end) on every chunk of the batch, from this thread and `workers` - 1 others.
template <class Run>
ffi::Future Spread(ffi::ThreadPool& pool, int64_t workers, int64_t batch, int64_t chunk, Run run) {
  // Nobody waits for the other workers: this may be one of the pool's own threads.
  ffi::CountDownPromise done(workers);
  ffi::Future future(done);
  auto work = [=, next = std::make_shared<std::atomic<int64_t>>(0)]() mutable {
    bool ok = true;
    for (int64_t begin; ok && (begin = next->fetch_add(chunk)) < batch;)
      ok = run(begin, std::min(begin + chunk, batch));
    done.CountDown(ok ? ffi::Error::Success()
                      : ffi::Error(ffi::ErrorCode::kResourceExhausted,
                                   "jaxstab: out of memory for a GF(2) kernel"));
  };
  for (int64_t worker = 1; worker < workers; ++worker) pool.Schedule(decltype(work)(work));
  work();
  return future;
}

template <Operation operation>
ffi::Future Handle(ffi::ThreadPool pool, ffi::BufferR3<ffi::U32> input,
                   ffi::Result<ffi::AnyBuffer> output) {
  const auto shape = input.dimensions();  // none is zero
  Job job{operation, shape[1], shape[2], input.typed_data(), output->untyped_data(), {}};
  const int64_t batch = shape[0], chunk = ChunkSize(job), chunks = (batch - 1) / chunk + 1;
  const int64_t threads = std::max<int64_t>(pool.num_threads(), 1);
  // A few large matrices are taken in turn, each by all threads. Only this thread may call for
  // helpers, because `pool` is valid only until it returns.
  const bool in_turn = chunks == 1 || (2 * chunks <= threads && job.words >= 64 * chunks);
  if (in_turn) job.helpers = {&pool, threads - 1};
  auto run = [job](int64_t from, int64_t to) { return kernels.load()->eliminate(job, from, to); };
  return Spread(pool, in_turn ? 1 : std::min(threads, chunks), batch, chunk, run);
}

ffi::Future HandleRing(ffi::ThreadPool pool, ffi::BufferR4<ffi::U32> input,
                       ffi::BufferR3<ffi::U32> steps, ffi::ResultBufferR4<ffi::U32> output) {
  const auto shape = input.dimensions();  // none is zero
  const RingJob job{shape[2],           shape[3],           steps.dimensions()[1],
                    input.typed_data(), steps.typed_data(), output->typed_data()};
  const int64_t chunk = kWordUpdates / (job.layers * job.sites * (job.sites + 64) * job.words) + 1;
  const int64_t workers = std::clamp<int64_t>(pool.num_threads(), 1, (shape[0] - 1) / chunk + 1);
  auto run = [job](int64_t from, int64_t to) { return kernels.load()->sweep_ring(job, from, to); };
  return Spread(pool, workers, shape[0], chunk, run);
}

auto Signature() {
  using Matrices = ffi::BufferR3<ffi::U32>;
  return ffi::Ffi::Bind().Ctx<ffi::ThreadPool>().Arg<Matrices>().Ret<ffi::AnyBuffer>();
}

}  // namespace

// The caller takes tasks too, and waits only for those that a helper has begun. So it never waits
// for the pool, and a helper that starts late finds nothing to do.
void Share(const Helpers& helpers, int64_t tasks, void (*task)(void*, int64_t), void* context) {
  struct Progress {
    std::atomic<int64_t> begun{0}, finished{0};
  };
  const auto progress = std::make_shared<Progress>();
  auto work = [=] {
    for (int64_t index; (index = progress->begun++) < tasks; ++progress->finished)
      task(context, index);
  };
  for (int64_t helper = 0; helper < std::min(helpers.count, tasks - 1); ++helper)
    static_cast<ffi::ThreadPool*>(helpers.pool)->Schedule(decltype(work)(work));
  work();
  while (progress->finished < tasks) std::this_thread::yield();
}

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_rank, Handle<Operation::kRank>, Signature());
XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_reduce_rows, Handle<Operation::kReduceRows>, Signature());
XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_reduce_form, Handle<Operation::kReduceForm>, Signature());
XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_sweep_ring, HandleRing,
                              ffi::Ffi::Bind()
                                  .Ctx<ffi::ThreadPool>()
                                  .Arg<ffi::BufferR4<ffi::U32>>()
                                  .Arg<ffi::BufferR3<ffi::U32>>()
                                  .Ret<ffi::BufferR4<ffi::U32>>());

extern "C" const char* jaxstab_jaxlib_version() { return JAXLIB_VERSION; }

// Switches to the named instruction set, or returns false if this processor lacks it.
extern "C" bool jaxstab_use_instruction_set(const char* text) {
  const std::string_view name = text;
  const Kernels* choice = name == "baseline" ? &baseline::kKernels : nullptr;
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  if (name == "avx2" && avx2) choice = &avx2::kKernels;
  if (name == "avx512" && avx2 && avx512) choice = &avx512::kKernels;
#endif
  if (choice) kernels = choice;
  return choice;
}

#pragma GCC visibility pop

}  // namespace jaxstab
