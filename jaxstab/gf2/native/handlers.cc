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

std::atomic<decltype(&baseline::Run)> run_kernel = baseline::Run;

// Matrices that a thread claims at once: enough work to pay for waking it, in whole groups.
int64_t ChunkSize(const Job& job) {
  constexpr int64_t kWordUpdates = 1 << 20, kWidestGroup = 16;
  const int64_t size = job.rows * job.words;
  if (!FitsInLanes(job)) return kWordUpdates * kWidestGroup / (job.rows * size) + 1;
  return (kWordUpdates / (job.rows * size * kWidestGroup) + 1) * kWidestGroup;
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
  const int64_t workers = in_turn ? 1 : std::min(threads, chunks);
  if (in_turn) job.helpers = {&pool, threads - 1};

  // Nobody waits for the other workers: this may be one of the pool's own threads.
  ffi::CountDownPromise done(workers);
  ffi::Future future(done);
  auto work = [=, next = std::make_shared<std::atomic<int64_t>>(0)]() mutable {
    bool ok = true;
    for (int64_t begin; ok && (begin = next->fetch_add(chunk)) < batch;)
      ok = run_kernel.load()(job, begin, std::min(begin + chunk, batch));
    done.CountDown(ok ? ffi::Error::Success()
                      : ffi::Error(ffi::ErrorCode::kResourceExhausted,
                                   "jaxstab: out of memory for a GF(2) elimination"));
  };
  for (int64_t worker = 1; worker < workers; ++worker) pool.Schedule(decltype(work)(work));
  work();
  return future;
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

extern "C" const char* jaxstab_jaxlib_version() { return JAXLIB_VERSION; }

// Switches to the named instruction set, or returns false if this processor lacks it.
extern "C" bool jaxstab_use_instruction_set(const char* text) {
  const std::string_view name = text;
  decltype(&baseline::Run) choice = name == "baseline" ? baseline::Run : nullptr;
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  if (name == "avx2" && avx2) choice = avx2::Run;
  if (name == "avx512" && avx2 && avx512) choice = avx512::Run;
#endif
  if (choice) run_kernel = choice;
  return choice;
}

#pragma GCC visibility pop

}  // namespace jaxstab
