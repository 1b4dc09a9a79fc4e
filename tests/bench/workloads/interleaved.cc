// Loops over interleaved fields: each thread mixes the two channels of its own recording. Clang
// vectorises the loop at -O2 for any x86-64 processor, with one wide load and one wide store.
#include <vector>

#include "workload.h"

namespace {

struct Sample {
  float left;
  float right;
};

// A rotation, so the values neither grow nor fade.
[[gnu::noinline]] void pan(const std::vector<Sample>& from, std::vector<Sample>& to) {
  for (std::size_t index = 0; index < from.size(); ++index) {
    const float left = from[index].left;
    const float right = from[index].right;
    to[index].left = (left * 0.8F) + (right * 0.6F);
    to[index].right = (right * 0.8F) - (left * 0.6F);
  }
}

}  // namespace

int main() {
  bench::print_checksum(bench::on_two_threads([](int index) {
    bench::Random random(index);
    std::vector<Sample> recording(1 << 15);
    std::vector<Sample> other(recording.size());
    for (Sample& sample : recording) {
      sample = {static_cast<float>(random.below(256)), static_cast<float>(random.below(256))};
    }
    for (int round = 0; round < 8000; ++round) {
      pan(recording, other);
      recording.swap(other);
    }
    std::uint64_t checksum = 0;
    for (const Sample& sample : recording) {
      checksum = bench::mix(checksum, static_cast<std::int64_t>(sample.left - sample.right));
    }
    return checksum;
  }));
}
