// Every variant of every kernel: which one takes a job, and in what shape it is launched.
#include <algorithm>
#include <iterator>
#include <string_view>
#include <type_traits>

#include "blocks/chains.h"
#include "blocks/forms.h"
#include "blocks/gates.h"
#include "blocks/measurements.h"
#include "blocks/modular.h"
#include "blocks/projections.h"
#include "blocks/ring.h"
#include "blocks/rows.h"
#include "blocks/spread.h"
#include "registers/forms.h"
#include "registers/projections.h"
#include "registers/ring.h"
#include "registers/rows.h"

namespace jaxstab {
namespace {

// Any GPU gives a block this much shared memory, without being asked for more.
constexpr int kPlainSharedBytes = 48 << 10;
// Enough to fill any GPU. Each takes several matrices in turn, which bounds the scratch memory.
constexpr int64_t kMostGlobalBlocks = 512;
// Places within one matrix are ints, even with padding.
constexpr int64_t kMostWords = 1 << 30;

// Whether blocks should share each matrix. Costs are in words that one block would update.
//
// Sharing saves that block a pass over the matrix for each panel of rows that has pivots, and the
// columns allow only so many of those. But every panel takes two launches, with a block for each
// tile, whether it has pivots or not. So a square matrix pays from 2048² on, a longer batch only
// from a larger size, and a thin matrix never.
bool SharingPays(const Job& job) {
  if (job.batch > 32) return false;
  const SpreadMatrix matrix(job);
  const int64_t panels = matrix.rows / kWarp, tiles = int64_t{matrix.bands} * matrix.chunks;
  const int64_t saved = std::min<int64_t>(panels, job.words) * job.rows * job.words;
  // These two are estimates: the wait for a panel's launches, and the start of its blocks.
  const int64_t waiting = std::max<int64_t>(4, job.batch) << 15, starting = 32 * job.batch * tiles;
  return saved >= panels * std::max(waiting, starting);
}

// For the launch that is the job's `step`.
struct LaunchShape {
  int64_t blocks = 0;  // or 0, if the variant cannot take the job
  int64_t threads = 0, shared_bytes = 0, scratch_words = 0, launches = 1;
};

struct Variant {
  const char *operation, *place;
  // The largest matrix that the registers hold; otherwise, a size that uses all of the code.
  int rows, words;
  void (*kernel)(Job);
  LaunchShape (*plan)(const Job&);
};

template <int kTeam, int kRows, int kWords, int kSharedWordsPerWarp = 0>
LaunchShape InRegisters(const Job& job) {
  if (job.rows > kRows || job.words > kWords) return {};
  return {RoundUp(job.batch * kTeam, kRegisterThreads) / kRegisterThreads, kRegisterThreads,
          4 * kSharedWordsPerWarp * (kRegisterThreads / kWarp)};
}

template <class Layout, Memory kMemory>
LaunchShape InBlock(const Job& job) {
  const Layout layout(job);
  const int64_t stored = layout.StoredWords(), working = layout.WorkingWords();
  if (stored > kMostWords) return {};
  // Small matrices share a multiprocessor, so that others go on while one warp finds pivots.
  int threads = stored <= 10 << 10 ? 256 : stored <= 20 << 10 ? 512 : kMostBlockThreads;
  if constexpr (std::is_base_of_v<Tableau, Layout>) threads = std::min(threads, layout.rows);
  if constexpr (std::is_same_v<MeasuredTableau, Layout>)
    threads = std::min(threads, MostMeasuringThreads(kMemory));
  if constexpr (std::is_same_v<RowsMatrix, Layout>)
    threads = std::min(threads / 2 + kWarp, kMostRowsThreads);
  if constexpr (std::is_same_v<ModularMatrix, Layout>)
    threads = std::min<int64_t>(kMostBlockThreads, RoundUp(std::max(job.rows, job.words), kWarp));
  if constexpr (std::is_same_v<Chains, Layout>)
    threads = std::min(kMostChainThreads, kWarp * job.words);
  if (kMemory == Memory::kShared) return {job.batch, threads, 4 * (working + stored)};
  const int64_t blocks = std::min(job.batch, kMostGlobalBlocks);
  return {blocks, threads, 4 * working, blocks * stored};
}

template <bool kIsForm>
LaunchShape Spread(const Job& job) {
  const SpreadMatrix matrix(job);
  if (matrix.StoredWords() > kMostWords) return {};
  int64_t blocks = int64_t{matrix.bands} * matrix.chunks, threads = kBandRows;
  const SpreadMatrix::Stage stage = matrix.StageOf(job.step);
  if (kIsForm && (stage == SpreadMatrix::kFind || stage == SpreadMatrix::kStore))
    blocks = 1, threads = std::min<int64_t>(kMostBlockThreads, RoundUp(matrix.words, kWarp));
  else if (stage == SpreadMatrix::kFind) blocks = std::max(matrix.bands, matrix.chunks);
  return {job.batch * blocks, threads, 4 * matrix.WorkingWords(), job.batch * matrix.StoredWords(),
          matrix.Steps()};
}

template <bool kKeepRows, int kRows, int kWords>
constexpr Variant Rows() {
  constexpr int kPerLane = 8, kTeam = kRows / kPerLane;
  return {kKeepRows ? "reduce_rows" : "rank", "registers", kRows, kWords,
          RowsInRegisters<kTeam, kPerLane, kWords, kKeepRows>, InRegisters<kTeam, kRows, kWords>};
}

template <int kWords>
constexpr Variant Form() {
  return {"reduce_form", "registers", 32 * kWords, kWords, FormInRegisters<kWords>,
          InRegisters<kWarp, 32 * kWords, kWords>};
}

template <int kWords>
constexpr Variant Projections() {
  return {"product_overlap", "registers", 32 * kWords, kWords, ProjectionsInRegisters<kWords>,
          InRegisters<kWarp, 32 * kWords, kWords>};
}

template <int kWords>
constexpr Variant Ring() {
  return {"sweep_ring", "registers", 32 * kWords, kWords, RingInRegisters<kWords>,
          InRegisters<kWarp, 32 * kWords, kWords, RingCopyWords(kWords)>};
}

template <class Layout, Memory kMemory>
constexpr Variant Block(const char* operation, void (*kernel)(Job), int words) {
  return {operation, kMemory == Memory::kShared ? "shared memory" : "global memory", 32 * words,
          words, kernel, InBlock<Layout, kMemory>};
}

constexpr const char* kSpread = "several blocks";

constexpr Memory kShared = Memory::kShared, kGlobal = Memory::kGlobal;

// A job goes to the first variant that can take it.
const Variant kVariants[] = {
    Rows<false, 32, 2>(),
    Rows<false, 64, 2>(),
    Rows<false, 64, 4>(),
    Rows<false, 128, 4>(),
    Rows<false, 128, 8>(),
    Rows<false, 256, 8>(),
    Rows<false, 256, 16>(),
    Block<RowsMatrix, kShared>("rank", RowsInBlock<kShared, false>, 18),
    {"rank", kSpread, 320, 34, RowsSpread<false>, Spread<false>},
    Block<RowsMatrix, kGlobal>("rank", RowsInBlock<kGlobal, false>, 34),

    Rows<true, 32, 2>(),
    Rows<true, 64, 4>(),
    Rows<true, 128, 8>(),
    Rows<true, 256, 16>(),
    Block<RowsMatrix, kShared>("reduce_rows", RowsInBlock<kShared, true>, 18),
    {"reduce_rows", kSpread, 320, 34, RowsSpread<true>, Spread<false>},
    Block<RowsMatrix, kGlobal>("reduce_rows", RowsInBlock<kGlobal, true>, 34),

    Form<1>(),
    Form<2>(),
    Form<4>(),
    Form<8>(),
    Block<FormMatrix, kShared>("reduce_form", FormInBlock<kShared>, 18),
    {"reduce_form", kSpread, 32 * 34, 34, FormSpread, Spread<true>},
    Block<FormMatrix, kGlobal>("reduce_form", FormInBlock<kGlobal>, 34),

    Projections<1>(),
    Projections<2>(),
    Projections<4>(),
    Projections<8>(),
    Block<ProjectedGraph, kShared>("product_overlap", ProjectionsInBlock<kShared>, 10),
    Block<ProjectedGraph, kGlobal>("product_overlap", ProjectionsInBlock<kGlobal>, 34),

    Block<Chains, kShared>("follow_chains", ChainsInBlock<kShared>, 3),
    Block<Chains, kGlobal>("follow_chains", ChainsInBlock<kGlobal>, 5),

    Ring<1>(),
    Ring<2>(),
    Ring<4>(),
    Ring<8>(),
    Block<RingMatrix, kShared>("sweep_ring", RingInBlock<RingMatrix, kShared>, 14),
    Block<RingMatrix, kGlobal>("sweep_ring", RingInBlock<RingMatrix, kGlobal>, 34),
    Block<MixedRingMatrix, kShared>("sweep_mixed_ring", RingInBlock<MixedRingMatrix, kShared>, 6),
    Block<MixedRingMatrix, kGlobal>("sweep_mixed_ring", RingInBlock<MixedRingMatrix, kGlobal>, 6),

    Block<GateTableau, kShared>("apply_gates", GatesInBlock<kShared>, 9),
    Block<GateTableau, kGlobal>("apply_gates", GatesInBlock<kGlobal>, 9),

    Block<MeasuredTableau, kShared>("measure_paulis", MeasurementsInBlock<kShared>, 9),
    Block<MeasuredTableau, kGlobal>("measure_paulis", MeasurementsInBlock<kGlobal>, 9),

    Block<ModularMatrix, kShared>("eliminate_modulo", EliminateModulo<kShared>, 3),
    Block<ModularMatrix, kGlobal>("eliminate_modulo", EliminateModulo<kGlobal>, 3),

    Block<ModularMatrix, kShared>("split_form_modulo", SplitFormModulo<kShared>, 3),
    Block<ModularMatrix, kGlobal>("split_form_modulo", SplitFormModulo<kGlobal>, 3),
};
constexpr int kCount = std::size(kVariants);

}  // namespace

cudaError_t Launch(int variant, Job job, int64_t scratch_words, cudaStream_t stream) {
  if (variant < 0 || variant >= kCount) return cudaErrorInvalidValue;
  const LaunchShape plan = kVariants[variant].plan(job);
  if (!plan.blocks || plan.scratch_words > scratch_words) return cudaErrorInvalidValue;
  const auto kernel = reinterpret_cast<const void*>(kVariants[variant].kernel);
  if (plan.shared_bytes > kPlainSharedBytes) {
    // Always the device's most, so that threads which launch other sizes do not undo it.
    int device, most;
    cudaError_t error = cudaGetDevice(&device);
    if (!error)
      error = cudaDeviceGetAttribute(&most, cudaDevAttrMaxSharedMemoryPerBlockOptin, device);
    if (!error)
      error = cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, most);
    if (error) return error;
  }
  void* arguments[] = {&job};
  for (job.step = 0; job.step < plan.launches; ++job.step) {
    const LaunchShape step = kVariants[variant].plan(job);
    if (const cudaError_t error = cudaLaunchKernel(kernel, dim3(step.blocks), dim3(step.threads),
                                                   arguments, step.shared_bytes, stream))
      return error;
  }
  return cudaSuccess;
}

// What Python reads through ctypes.
#pragma GCC visibility push(default)
extern "C" {

// Null past the last.
const void* jaxstab_variant(int variant) {
  return variant < kCount ? &kVariants[variant] : nullptr;
}

// The variant for a job on a device with so much shared memory for a block, or -1.
int jaxstab_choose(const char* operation, int64_t batch, int64_t rows, int64_t words,
                   int64_t shared_bytes) {
  if (rows * words > kMostWords) return -1;
  const Job job{batch, int(rows), int(words)};
  for (int variant = 0; variant < kCount; ++variant) {
    if (std::string_view(operation) != kVariants[variant].operation) continue;
    if (kVariants[variant].place == kSpread && !SharingPays(job)) continue;
    const LaunchShape plan = kVariants[variant].plan(job);
    if (plan.blocks && plan.shared_bytes <= shared_bytes) return variant;
  }
  return -1;
}

void jaxstab_plan(int variant, int64_t batch, int64_t rows, int64_t words, int step, LaunchShape* plan) {
  Job job{batch, int(rows), int(words)};
  job.step = step;
  *plan = kVariants[variant].plan(job);
}

// Returns the cause of a failure, or null.
const char* jaxstab_shared_bytes(int device, int* bytes) {
  const cudaError_t error =
      cudaDeviceGetAttribute(bytes, cudaDevAttrMaxSharedMemoryPerBlockOptin, device);
  return error ? cudaGetErrorString(error) : nullptr;
}

}  // extern "C"
#pragma GCC visibility pop

}  // namespace jaxstab
