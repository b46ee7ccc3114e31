// Stands in for CUDA's header, so that the kernels' own source compiles and runs on the host.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#define __global__
#define __device__
#define __host__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) __attribute__((aligned(bytes)))

struct dim3 {
  unsigned x;
  explicit dim3(unsigned x = 1) : x(x) {}
};
extern dim3 threadIdx, blockIdx, blockDim, gridDim;

inline int min(int a, int b) { return std::min(a, b); }
inline unsigned min(unsigned a, unsigned b) { return std::min(a, b); }
inline int max(int a, int b) { return std::max(a, b); }
inline int __ffs(int word) { return __builtin_ffs(word); }
inline int __popc(uint32_t word) { return __builtin_popcount(word); }
inline uint32_t __brev(uint32_t word) {
  uint32_t reversed = 0;
  for (; word; word &= word - 1) reversed |= 0x80000000u >> __builtin_ctz(word);
  return reversed;
}

// As on a GPU, only the two barriers order memory. Shuffles and ballots do not.
uint32_t __shfl_sync(uint32_t mask, uint32_t value, int lane, int width);
uint32_t __ballot_sync(uint32_t mask, bool vote);
void Barrier(bool whole_block, const char* file, int line);
#define __syncthreads() Barrier(true, __FILE__, __LINE__)
#define __syncwarp() Barrier(false, __FILE__, __LINE__)

enum cudaError_t { cudaSuccess, cudaErrorInvalidValue, cudaErrorInvalidConfiguration };
enum cudaDeviceAttr { cudaDevAttrMaxSharedMemoryPerBlockOptin };
enum cudaFuncAttribute { cudaFuncAttributeMaxDynamicSharedMemorySize };
using cudaStream_t = struct Stream*;

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr, int device);
cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute, int value);
cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             size_t shared_bytes, cudaStream_t);
