// Objects by number, in the arena and under the arena's rules. Unlike base::HashMap it can forget.
#pragma once

#include <cstdint>
#include <utility>

#include "base/arena.h"
#include "base/hash.h"
#include "base/vector.h"

namespace heddle::tracer {

template <class T>
class IdTable {
 public:
  IdTable() { slots_.resize(64); }
  IdTable(const IdTable&) = delete;
  IdTable& operator=(const IdTable&) = delete;
  ~IdTable() {
    for_each([](T& each) { base::destroy(&each); });
    slots_.release();
  }

  [[nodiscard]] T* find(std::uint64_t id) const { return slots_[place_of(id)].object; }

  // `id` must be new. The object keeps its address until it is erased.
  T& add(std::uint64_t id) {
    if (2 * ++size_ > slots_.size()) grow();
    return *(slots_[place_of(id)] = {id, base::create<T>()}).object;
  }

  // Moves later objects up, so that no search passes an empty slot.
  void erase(std::uint64_t id) {
    std::size_t gap = place_of(id);
    base::destroy(slots_[gap].object);
    size_--;
    for (std::size_t at = wrap(gap + 1); slots_[at].object != nullptr; at = wrap(at + 1)) {
      if (wrap(at - base::scatter(slots_[at].id)) < wrap(at - gap)) continue;
      slots_[std::exchange(gap, at)] = slots_[at];
    }
    slots_[gap] = {};
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (const Slot& slot : slots_) {
      if (slot.object != nullptr) visit(*slot.object);
    }
  }

 private:
  struct Slot {
    std::uint64_t id = 0;
    T* object = nullptr;
  };

  [[nodiscard]] std::size_t wrap(std::size_t index) const { return index & (slots_.size() - 1); }

  [[nodiscard]] std::size_t place_of(std::uint64_t id) const {
    std::size_t at = wrap(base::scatter(id));
    while (slots_[at].object != nullptr && slots_[at].id != id) at = wrap(at + 1);
    return at;
  }

  void grow() {
    base::Vector<Slot> old = std::exchange(slots_, {});
    slots_.resize(2 * old.size());
    for (const Slot& slot : old) {
      if (slot.object != nullptr) slots_[place_of(slot.id)] = slot;
    }
    old.release();
  }

  base::Vector<Slot> slots_;  // A power of two of them, at most half in use.
  std::size_t size_ = 0;
};

}  // namespace heddle::tracer
