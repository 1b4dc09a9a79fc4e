// A map from 64-bit keys, in the arena and under the arena's rules.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "base/hash.h"
#include "base/vector.h"

namespace heddle::base {

// Has no destructor, so that it can be a global: call release() to free its memory.
template <class Value>
class HashMap {
 public:
  // The result is null, or valid until the next insert().
  [[nodiscard]] Value* find(std::uint64_t key) const {
    if (slots_.empty()) return nullptr;
    Slot& slot = slot_for(key);
    return slot.used ? &slot.value : nullptr;
  }

  // Replaces any value that `key` has.
  void insert(std::uint64_t key, Value value) {
    if (2 * size_ >= slots_.size()) grow();
    Slot& slot = slot_for(key);
    if (!slot.used) size_++;
    slot = {.key = key, .value = value, .used = true};
  }

  // The value of `key`, which `compute()` supplies the first time.
  template <class Compute>
  Value find_or_compute(std::uint64_t key, Compute compute) {
    if (const Value* known = find(key)) return *known;
    const Value value = compute();
    insert(key, value);
    return value;
  }

  void release() {
    slots_.release();
    size_ = 0;
  }

 private:
  struct Slot {
    std::uint64_t key = 0;
    Value value{};
    bool used = false;
  };

  [[nodiscard]] Slot& slot_for(std::uint64_t key) const {
    for (std::size_t index = mix(0, key);; index++) {
      Slot& slot = slots_[index & (slots_.size() - 1)];
      if (!slot.used || slot.key == key) return slot;
    }
  }

  void grow() {
    Vector<Slot> old = std::exchange(slots_, {});
    slots_.resize(std::max<std::size_t>(16, 2 * old.size()));
    for (const Slot& slot : old) {
      if (slot.used) slot_for(slot.key) = slot;
    }
    old.release();
  }

  Vector<Slot> slots_;  // A power of two of them, at most half in use.
  std::size_t size_ = 0;
};

}  // namespace heddle::base
