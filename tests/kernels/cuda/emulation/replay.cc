// Runs jobs without Python, for the sanitizers. Each buffer has exactly the size that XLA gives it.
// For each job, standard input has seven int64, and then each array's size, and each argument's
// two lengths and bytes. Standard output gets the results. The first argument names a barrier to
// leave out, and a second has the blocks run backwards.
#include <cstdio>
#include <cstring>
#include <vector>

#include "job.h"

extern char emulated_missing_barrier[64];
extern bool emulated_backwards;

int main(int count, char** arguments) {
  if (count > 1) std::strncpy(emulated_missing_barrier, arguments[1], 63);
  emulated_backwards = count > 2;
  for (int64_t header[7]; std::fread(header, sizeof header, 1, stdin);) {
    const auto [variant, batch, rows, words, inputs, outputs, scratch_words] = header;
    jaxstab::Job job{batch, int(rows), int(words)};
    std::vector<uint32_t> scratch(scratch_words, 0xA5A5A5A5);
    std::vector<std::vector<char>> arrays(inputs + outputs);
    for (int k = 0; k < inputs + outputs; ++k) {
      int64_t bytes;
      if (!std::fread(&bytes, sizeof bytes, 1, stdin)) return 2;
      arrays[k].resize(bytes);
      if (k >= inputs) job.outputs[k - inputs] = arrays[k].data();
      else if (!std::fread(job.lengths[k], sizeof job.lengths[k], 1, stdin)) return 2;
      else if (!std::fread(arrays[k].data(), bytes, 1, stdin)) return 2;
      else job.inputs[k] = arrays[k].data(), job.item_bytes[k] = bytes / batch;
    }
    job.scratch = scratch.data();
    if (Launch(variant, job, scratch_words, nullptr)) return 3;
    for (int k = inputs; k < inputs + outputs; ++k)
      std::fwrite(arrays[k].data(), 1, arrays[k].size(), stdout);
  }
}
