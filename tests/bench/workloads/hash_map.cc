// A concurrent hash map: each key has two buckets, and each bucket a spin lock.
#include <algorithm>
#include <mutex>
#include <vector>

#include "spin_lock.h"
#include "workload.h"

namespace {

class CountingMap {
 public:
  void add(std::uint32_t key, std::uint32_t amount) {
    const std::size_t half = buckets_.size() / 2;
    Bucket& first = buckets_[(bench::mix(0, key) >> 8) % half];
    Bucket& second = buckets_[half + (key % half)];
    const std::lock_guard first_guard(first.lock);
    const std::lock_guard second_guard(second.lock);
    Slot* slot = first.find(key);
    if (slot == nullptr) slot = second.find(key);
    if (slot == nullptr) slot = (first.used < second.used ? first : second).append(key);
    slot->total += amount;
  }

  [[nodiscard]] std::uint64_t checksum() const {
    std::uint64_t sum = 0;
    for (const Bucket& bucket : buckets_) {
      for (const Slot& slot : bucket.slots) sum += bench::mix(slot.key, slot.total);
    }
    return sum;
  }

 private:
  struct Slot {
    std::uint32_t key = 0;
    std::uint32_t total = 0;
  };

  struct alignas(64) Bucket {
    bench::SpinLock lock;
    std::uint32_t used = 0;
    std::array<Slot, 7> slots;

    Slot* find(std::uint32_t key) {
      Slot* const found = std::ranges::find(slots.data(), slots.data() + used, key, &Slot::key);
      return found != slots.data() + used ? found : nullptr;
    }

    Slot* append(std::uint32_t key) {
      bench::require(used < slots.size(), "room in a bucket");
      slots[used].key = key;
      return &slots[used++];
    }
  };

  std::vector<Bucket> buckets_ = std::vector<Bucket>(1 << 14);
};

}  // namespace

int main() {
  CountingMap map;
  bench::on_two_threads([&](int index) {
    bench::Random random(index);
    for (int update = 0; update < 800'000; ++update) {
      const std::uint32_t key = 1 + random.below(40'000);
      map.add(key, random.below(1000));
    }
    return 0;
  });
  bench::print_checksum(map.checksum());
}
