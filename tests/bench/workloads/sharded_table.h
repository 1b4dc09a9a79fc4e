// Statistics by key, in shards that each have a lock. Both threads update every shard.
#pragma once

#include <mutex>
#include <unordered_map>

#include "workload.h"

namespace bench {

template <class Lock>
class ShardedTable {
 public:
  void record(std::uint32_t key, std::uint32_t value) {
    Shard& shard = shards_[key % shards_.size()];
    const std::lock_guard guard(shard.lock);
    Statistics& statistics = shard.by_key[key];
    ++statistics.count;
    statistics.total += value;
    if (value > statistics.largest) statistics.largest = value;
  }

  [[nodiscard]] std::uint64_t checksum() const {
    std::uint64_t sum = 0;
    for (const Shard& shard : shards_) {
      for (const auto& [key, statistics] : shard.by_key) {
        sum += mix(mix(mix(key, statistics.count), statistics.total), statistics.largest);
      }
    }
    return sum;
  }

 private:
  struct Statistics {
    std::uint64_t count = 0;
    std::uint64_t total = 0;
    std::uint32_t largest = 0;
  };
  struct alignas(64) Shard {
    Lock lock;
    std::unordered_map<std::uint32_t, Statistics> by_key;
  };

  std::array<Shard, 64> shards_;
};

template <class Lock>
std::uint64_t fill_sharded_table(int updates_per_thread) {
  ShardedTable<Lock> table;
  on_two_threads([&](int index) {
    Random random(index);
    for (int update = 0; update < updates_per_thread; ++update) {
      const std::uint32_t key = random.below(10'000);
      table.record(key, random.below(1000));
    }
    return 0;
  });
  return table.checksum();
}

}  // namespace bench
