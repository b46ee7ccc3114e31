// The real FFI handler, for XLA's CPU runtime, which has no stream to give it.
#include <cuda_runtime.h>

#include "xla/ffi/api/ffi.h"

template <>
struct xla::ffi::CtxDecoding<xla::ffi::PlatformStream<cudaStream_t>> {
  using Type = cudaStream_t;
  template <class... Unused>
  static std::optional<Type> Decode(Unused&&...) { return Type{}; }
};

#include "handler.cc"
