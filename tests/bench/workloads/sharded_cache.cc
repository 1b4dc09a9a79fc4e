// A cache in shards: an index under a std::shared_mutex, and an order of use under a std::mutex.
#include <list>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>
#include <unordered_map>

#include "workload.h"

namespace {

class Shard {
 public:
  std::optional<std::string> find(std::uint32_t key) {
    const std::shared_lock reading(index_mutex_);
    const auto found = index_.find(key);
    if (found == index_.end()) return std::nullopt;
    const std::lock_guard ordering(order_mutex_);
    order_.splice(order_.begin(), order_, found->second);
    return found->second->value;
  }

  void insert(std::uint32_t key, const std::string& value) {
    const std::unique_lock writing(index_mutex_);
    if (index_.contains(key)) return;
    if (index_.size() == capacity) {
      index_.erase(order_.back().key);
      order_.pop_back();
    }
    order_.push_front({.key = key, .value = value});
    index_[key] = order_.begin();
  }

 private:
  static constexpr std::size_t capacity = 400;

  struct Entry {
    std::uint32_t key;
    std::string value;
  };

  std::shared_mutex index_mutex_;
  std::mutex order_mutex_;
  std::list<Entry> order_;
  std::unordered_map<std::uint32_t, std::list<Entry>::iterator> index_;
};

}  // namespace

int main() {
  std::array<Shard, 16> shards;
  bench::print_checksum(bench::on_two_threads([&](int index) {
    bench::Random random(index);
    std::uint64_t checksum = 0;
    for (int request = 0; request < 500'000; ++request) {
      const std::uint32_t key = random.below(1 + random.below(10'000));
      Shard& shard = shards[key % shards.size()];
      std::optional<std::string> value = shard.find(key);
      if (!value) shard.insert(key, value.emplace("the value of key " + std::to_string(key)));
      checksum = bench::mix(checksum, value->size() + value->back());
    }
    return checksum;
  }));
}
