// The rank modulo a prime by FFLAS-FFPACK, which is a library of templates, for ctypes.
#include <fflas-ffpack/fflas-ffpack.h>
#include <givaro/modular.h>

// Overwrites the matrix.
template <class Entry> long Rank(Entry* matrix, long size, long prime) {
  return FFPACK::Rank(Givaro::Modular<Entry>(prime), size, size, matrix, size);
}

extern "C" long rank_float32(float* matrix, long size, long prime) {
  return Rank(matrix, size, prime);
}

extern "C" long rank_float64(double* matrix, long size, long prime) {
  return Rank(matrix, size, prime);
}
