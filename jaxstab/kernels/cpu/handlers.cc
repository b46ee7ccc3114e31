// The entry points, from XLA and from NumPy. They choose an instruction set, and spread a batch
// over threads.
#include <algorithm>
#include <atomic>
#include <memory>
#include <string_view>
#include <system_error>
#include <thread>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#include "kernels.h"
#include "xla/ffi/api/ffi.h"

namespace jaxstab {
namespace {

namespace ffi = xla::ffi;

constexpr uint32_t kNever = 0;
std::atomic<const Kernel*> kernels = baseline::kKernels;

// Returns the cause of a failure, or null.
const char* Run(std::string_view name, Job job, Helpers helpers) {
  const Kernel* kernel = kernels;
  while (kernel->name && name != kernel->name) ++kernel;
  if (!kernel->name) return "jaxstab's native kernels are out of date; install it again";
  const Plan plan = kernel->plan(job);
  const int64_t chunks = (plan.items - 1) / plan.chunk + 1;
  // A few large items are taken in turn, each by all threads. Only this thread may call for
  // helpers, because XLA's pool is valid only until it returns.
  if (chunks == 1 || (2 * chunks <= helpers.count + 1 && plan.threads_per_item >= 4 * chunks))
    std::swap(job.helpers, helpers);

  const uint32_t before = CountCancellations();
  auto was_cancelled = [=] { return before & 1 || CountCancellations() != before; };
  std::atomic<bool> ok = true;
  auto task = [&](int64_t chunk) {
    const int64_t begin = chunk * plan.chunk, end = std::min(begin + plan.chunk, plan.items);
    if (ok && !was_cancelled() && !kernel->run(job, begin, end)) ok = false;
  };
  auto call = [](void* context, int64_t chunk) { (*static_cast<decltype(task)*>(context))(chunk); };
  Share(helpers, chunks, call, &task);
  if (was_cancelled()) return "jaxstab: the kernel was cancelled by an interrupt";
  return ok ? nullptr : "jaxstab: out of memory for a GF(2) kernel";
}

Array Describe(const ffi::AnyBuffer& buffer) {
  const auto shape = buffer.dimensions();
  Array array{buffer.untyped_data(), int64_t(buffer.size_bytes()) / shape[0], {}};
  std::copy(shape.begin(), shape.end(), array.shape);
  return array;
}

ffi::Error Handle(ffi::ThreadPool pool, ffi::RemainingArgs inputs, ffi::RemainingRets outputs,
                  std::string_view name) {
  Job job{};
  for (size_t k = 0; k < inputs.size(); ++k)
    job.inputs[k] = Describe(*inputs.get<ffi::AnyBuffer>(k));
  for (size_t k = 0; k < outputs.size(); ++k)
    job.outputs[k] = Describe(**outputs.get<ffi::AnyBuffer>(k));
  const char* failure = Run(name, job, {&pool, std::max<int64_t>(pool.num_threads() - 1, 0)});
  return failure ? ffi::Error(ffi::ErrorCode::kResourceExhausted, failure) : ffi::Error::Success();
}

#if defined(__x86_64__)
// Whether the processor has these features, and the system saves these registers for each thread.
// Under Zig, __builtin_cpu_supports finds nothing.
bool Supports(uint32_t features, uint32_t registers) {
  uint32_t a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return false;
  __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  if ((a & registers) != registers) return false;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & features) == features;
}

constexpr uint32_t kAvxRegisters = 0x06, kAvx512Registers = 0xE6;
#endif

}  // namespace

const uint32_t* cancellations = &kNever;

// The caller takes tasks too, and waits only for those that a helper has begun. So it never waits
// for the pool, of which it may be a thread, and a helper that starts late finds nothing to do.
void Share(const Helpers& helpers, int64_t tasks, void (*task)(void*, int64_t), void* context) {
  struct Progress {
    std::atomic<int64_t> begun{0}, finished{0};
  };
  const auto progress = std::make_shared<Progress>();
  auto work = [=] {
    for (int64_t index; (index = progress->begun++) < tasks; ++progress->finished)
      task(context, index);
  };
  try {
    for (int64_t helper = 0; helper < std::min(helpers.count, tasks - 1); ++helper)
      if (helpers.pool) static_cast<ffi::ThreadPool*>(helpers.pool)->Schedule(decltype(work)(work));
      else std::thread(work).detach();
  } catch (const std::system_error&) {
    // The system has no more threads, and those that it gave will do.
  }
  work();
  while (progress->finished < tasks) std::this_thread::yield();
}

#pragma GCC visibility push(default)

XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_handler, Handle,
                              ffi::Ffi::Bind()
                                  .Ctx<ffi::ThreadPool>()
                                  .RemainingArgs()
                                  .RemainingRets()
                                  .Attr<std::string_view>("name"));

extern "C" const char* jaxstab_run(const char* name, const Array* arrays, int inputs, int outputs,
                                   int threads) {
  Job job{};
  std::copy_n(arrays, inputs, job.inputs);
  std::copy_n(arrays + inputs, outputs, job.outputs);
  return Run(name, job, {nullptr, threads - 1});
}

extern "C" void jaxstab_watch(const uint32_t* count) { cancellations = count; }

// `_INTERFACE` in __init__.py. Raise both whenever a kernel's arguments change their meaning.
extern "C" int jaxstab_interface() { return 3; }

extern "C" const char* jaxstab_jaxlib_version() { return JAXLIB_VERSION; }

// Switches to the named instruction set, or returns false if this processor lacks it.
extern "C" bool jaxstab_use_instruction_set(const char* text) {
  const std::string_view name = text;
  const Kernel* choice = name == "baseline" ? baseline::kKernels : nullptr;
#if defined(__x86_64__)
  const bool avx2 = Supports(bit_AVX2 | bit_BMI2, kAvxRegisters);
  const bool avx512 = Supports(bit_AVX512F | bit_AVX512DQ, kAvx512Registers);
  if (name == "avx2" && avx2) choice = avx2::kKernels;
  if (name == "avx512" && avx2 && avx512) choice = avx512::kKernels;
#endif
  if (choice) kernels = choice;
  return choice;
}

#pragma GCC visibility pop

}  // namespace jaxstab
