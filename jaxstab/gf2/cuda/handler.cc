// The XLA FFI entry point of all CUDA kernels. Its `variant` attribute says which one to run.
#include <string>

#include "job.h"
#include "xla/ffi/api/ffi.h"

namespace jaxstab {
namespace {

namespace ffi = xla::ffi;

// Only a ring has a second argument, its steps.
ffi::Error Handle(cudaStream_t stream, ffi::Buffer<ffi::U32> input, ffi::RemainingArgs rest,
                  ffi::Result<ffi::AnyBuffer> output, ffi::ResultBuffer<ffi::U32> scratch,
                  int32_t variant) {
  const auto shape = input.dimensions();  // none is zero
  Job job{shape[0], int(shape[1]), int(shape[2])};
  job.input = input.typed_data();
  job.output = static_cast<uint32_t*>(output->untyped_data());
  job.scratch = scratch->typed_data();
  if (!rest.empty()) {
    const auto steps = rest.get<ffi::BufferR3<ffi::U32>>(0);
    if (steps.has_error()) return steps.error();
    job.rows = shape[3];
    job.layers = steps->dimensions()[1];
    job.steps = steps->typed_data();
  }
  if (const cudaError_t error = Launch(variant, job, scratch->element_count(), stream))
    return ffi::Error::Internal(std::string("jaxstab: ") + cudaGetErrorString(error));
  return ffi::Error::Success();
}

}  // namespace

#pragma GCC visibility push(default)
XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxstab_handler, Handle,
                              ffi::Ffi::Bind()
                                  .Ctx<ffi::PlatformStream<cudaStream_t>>()
                                  .Arg<ffi::Buffer<ffi::U32>>()
                                  .RemainingArgs()
                                  .Ret<ffi::AnyBuffer>()
                                  .Ret<ffi::Buffer<ffi::U32>>()
                                  .Attr<int32_t>("variant"));
#pragma GCC visibility pop

}  // namespace jaxstab
