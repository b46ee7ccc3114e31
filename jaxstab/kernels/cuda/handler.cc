// The XLA FFI entry point of all CUDA kernels. Its `variant` attribute says which one to run.
#include <string>

#include "job.h"
#include "xla/ffi/api/ffi.h"

namespace jaxstab {
namespace {

namespace ffi = xla::ffi;

// The last result is the scratch memory.
ffi::Error Handle(cudaStream_t stream, ffi::RemainingArgs inputs, ffi::RemainingRets outputs,
                  int32_t variant) {
  auto input = [&](size_t k) { return *inputs.get<ffi::AnyBuffer>(k); };
  auto length = [&](size_t k, size_t axis) { return input(k).dimensions()[axis]; };  // never zero
  Job job{length(0, 0), int(length(0, 1)), int(length(0, 2))};
  if (input(0).dimensions().size() == 4) job.rows = length(0, 3);  // a ring
  for (size_t k = 0; k < inputs.size(); ++k) {
    for (size_t axis = 1; axis < 3 && axis < input(k).dimensions().size(); ++axis)
      job.lengths[k][axis - 1] = length(k, axis);
    job.inputs[k] = input(k).untyped_data();
    job.item_bytes[k] = length(k, 0) == 1 ? 0 : input(k).size_bytes() / length(k, 0);
  }
  for (size_t k = 0; k + 1 < outputs.size(); ++k)
    job.outputs[k] = (*outputs.get<ffi::AnyBuffer>(k))->untyped_data();
  auto scratch = *outputs.get<ffi::Buffer<ffi::U32>>(outputs.size() - 1);
  job.scratch = scratch->typed_data();
  if (const cudaError_t error = Launch(variant, job, scratch->element_count(), stream))
    return ffi::Error::Internal(std::string("jaxstab: ") + cudaGetErrorString(error));
  return ffi::Error::Success();
}

}  // namespace

#pragma GCC visibility push(default)
XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_handler, Handle,
                              ffi::Ffi::Bind()
                                  .Ctx<ffi::PlatformStream<cudaStream_t>>()
                                  .RemainingArgs()
                                  .RemainingRets()
                                  .Attr<int32_t>("variant"));
#pragma GCC visibility pop

}  // namespace jaxstab
