// Runs jobs without Python, for the sanitizers. Each buffer has exactly the size that XLA gives it.
// For each job, standard input has eight int64 and the arrays, and standard output gets the result.
#include <cstdio>
#include <cstring>
#include <vector>

#include "job.h"

extern char emulated_missing_barrier[64];

int main(int count, char** arguments) {
  if (count > 1) std::strncpy(emulated_missing_barrier, arguments[1], 63);
  for (int64_t header[8]; std::fread(header, sizeof header, 1, stdin);) {
    const auto [variant, batch, rows, words, layers, inputs, outputs, scratch_words] = header;
    std::vector<uint32_t> input(inputs), steps(batch * layers * rows), output(outputs),
        scratch(scratch_words, 0xA5A5A5A5);
    for (auto* array : {&input, &steps})
      if (!array->empty() && !std::fread(array->data(), 4 * array->size(), 1, stdin)) return 2;
    const jaxstab::Job job{batch,        int(rows),    int(words),    int(layers),
                           input.data(), steps.data(), output.data(), scratch.data()};
    if (Launch(variant, job, scratch_words, nullptr)) return 3;
    std::fwrite(output.data(), 4, output.size(), stdout);
  }
}
