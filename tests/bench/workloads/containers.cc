// Sorting, maps and small allocations: each thread builds and ranks an inverted index of its own.
#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "workload.h"

namespace {

constexpr int batch_count = 8;
constexpr int words_per_batch = 50'000;

std::uint64_t index_batch(bench::Random& random) {
  std::map<std::string, std::vector<std::uint32_t>> postings;
  for (int word = 0; word < words_per_batch; ++word) {
    const std::uint32_t term = random.below(1 + random.below(20'000));
    postings["term-" + std::to_string(term)].push_back(random.below(1'000'000));
  }

  std::vector<std::pair<std::uint32_t, std::size_t>> ranked;
  for (auto& [term, documents] : postings) {
    std::ranges::sort(documents);
    for (const std::uint32_t document : documents) ranked.emplace_back(document, term.size());
  }
  std::ranges::sort(ranked);

  std::uint64_t checksum = 0;
  for (const auto& [document, length] : ranked) checksum = bench::mix(checksum, document + length);
  return checksum;
}

}  // namespace

int main() {
  bench::print_checksum(bench::on_two_threads([](int index) {
    bench::Random random(index);
    std::uint64_t checksum = 0;
    for (int batch = 0; batch < batch_count; ++batch) checksum += index_batch(random);
    return checksum;
  }));
}
