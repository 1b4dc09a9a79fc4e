// A vector clock: for each slot, the latest stamp that happens before its holder.
//
// The first slots are a flat array, as long as the highest of them in use. The others are a tree
// whose nodes are shared between clocks and copied on write, so that copying a clock is cheap and a
// join skips whatever two clocks share. One of those entries, mostly a task's own, is kept beside
// the tree, so that it can rise without copying any node. A clock needs outside locking; shared
// nodes are immutable.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/arena.h"
#include "base/fatal.h"
#include "racert/clocks/clock_tree.h"
#include "racert/clocks/stamp.h"

namespace heddle::racert {

class Clock {
 public:
  static constexpr std::uint32_t flat_slots = 128;

  [[nodiscard]] Stamp get(Slot slot) const {
    if (raw(slot) < size_) [[likely]] {
      return flat_[raw(slot)];
    }
    return get_beyond_size(slot);
  }

  [[nodiscard]] bool knows(Stamp stamp) const { return stamp <= get(slot_of(stamp)); }

  // The first slots. Unless the clock is flat, they do not know all that it does.
  struct Flat {
    std::span<const Stamp> stamps;

    [[nodiscard, gnu::always_inline]] bool knows(Stamp stamp) const {
      const std::size_t slot = raw(slot_of(stamp));
      return slot < stamps.size() && stamp <= stamps[slot];
    }
  };
  [[nodiscard]] Flat flat() const { return {{flat_, size_}}; }

  [[nodiscard]] bool is_flat() const { return tree_.empty() && loose_slot_ == Slot::none; }
  [[nodiscard]] bool empty() const { return size_ == 0 && is_flat(); }

  // For the checked build. They compare slot by slot, and so stop at `most_compared_slots`.
  static constexpr std::uint32_t most_compared_slots = 2048;
  [[nodiscard]] bool knows_all_of(const Clock& other) const;
  [[nodiscard]] bool knows_tree_of(const Clock& other, Slot except) const;

  // An entry may only rise.
  void set(Slot slot, Stamp stamp, base::ArenaCache& arena) {
    HEDDLE_DEBUG_CHECK(slot != Slot::none && stamp >= get(slot));
    HEDDLE_DEBUG_CHECK(stamp == Stamp::none || slot_of(stamp) == slot);
    if (raw(slot) < size_) [[likely]] {
      flat_[raw(slot)] = stamp;
    } else {
      set_beyond_size(slot, stamp, arena);
    }
  }

  void join(const Clock& other, base::ArenaCache& arena) {
    join(other.flat(), arena);
    if (!other.is_flat()) join_tree(other, arena);
    HEDDLE_DEBUG_CHECK(knows_all_of(other));
  }

  void join(Flat other, base::ArenaCache& arena) {
    if (size_ < other.stamps.size()) resize(other.stamps.size(), arena);
    auto* const own = reinterpret_cast<Group*>(flat_);
    const auto* const others = reinterpret_cast<const Group*>(other.stamps.data());
    for (std::size_t index = 0; index < other.stamps.size() / lanes; index++) {
      own[index] = __builtin_elementwise_max(own[index], others[index]);
    }
  }

  struct alignas(16) FlatStorage {
    std::array<Stamp, flat_slots> stamps;
  };

  static Flat copy(Flat flat, FlatStorage& storage) {
    for (std::size_t index = 0; index < flat.stamps.size() / lanes; index++) {
      reinterpret_cast<Group*>(&storage)[index] =
          reinterpret_cast<const Group*>(flat.stamps.data())[index];
      asm("");  // As in assign().
    }
    return {{storage.stamps.data(), flat.stamps.size()}};
  }

  void assign(const Clock& other, base::ArenaCache& arena) {
    if (size_ != other.size_) resize(other.size_, arena);
    for (std::uint32_t first = 0; first < other.size_; first += lanes) {
      group(first) = other.group(first);
      asm("");  // Clocks are short: a call to memcpy would cost more than the loop.
    }
    assign_tree(other, arena);
  }

  // Lowers each entry to that of `other`, which is the opposite of a join.
  void keep_known_to(const Clock& other, base::ArenaCache& arena);

  // These leave the flat slots alone.
  void join_tree(const Clock& other, base::ArenaCache& arena);
  void assign_tree(const Clock& other, base::ArenaCache& arena) {
    if (!tree_.empty() || !other.tree_.empty()) tree_.assign(other.tree_, arena);
    loose_slot_ = other.loose_slot_;
    loose_stamp_ = other.loose_stamp_;
  }

  // Lets an empty clock use `storage`, aligned to 16 bytes, for as long as that is large enough.
  void borrow(std::span<Stamp> storage) {
    flat_ = storage.data();
    borrowed_size_ = storage.size();
  }

  // Also frees the clock's memory.
  void clear(base::ArenaCache& arena) {
    if (!empty()) assign(Clock(), arena);
  }

  void visit(StampVisitor& visitor) {
    visitor.visit({flat_, size_});
    visitor.visit({&loose_stamp_, 1});
    tree_.visit(visitor);
  }

  // For the hooks that are written in assembly.
  static constexpr std::size_t offset_of_flat() { return offsetof(Clock, flat_); }
  static constexpr std::size_t offset_of_size() { return offsetof(Clock, size_); }

 private:
  // Signed, because every x86-64 CPU compares those; stamps are far below the sign bit.
  static constexpr std::uint32_t lanes = 4;
  using Group [[gnu::vector_size(lanes * sizeof(Stamp)), gnu::may_alias]] = std::int32_t;

  [[nodiscard]] Group& group(std::uint32_t first) const {
    return *reinterpret_cast<Group*>(flat_ + first);
  }

  void resize(std::uint32_t size, base::ArenaCache& arena);
  [[nodiscard, gnu::pure, clang::preserve_most]] Stamp get_beyond_size(Slot slot) const;
  void set_beyond_size(Slot slot, Stamp stamp, base::ArenaCache& arena);

  Stamp* flat_ = nullptr;
  std::uint32_t size_ = 0;  // A multiple of `lanes`.
  std::uint32_t borrowed_size_ = 0;
  ClockTree tree_;
  Slot loose_slot_{};  // Its entry is the later of this stamp and the tree's.
  Stamp loose_stamp_{};
};

}  // namespace heddle::racert
