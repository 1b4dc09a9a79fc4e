// The stacks that one thread has recorded, kept so that it knows one again without unwinding.
//
// Unwinding reads a few words of the stack, and where it reads each depends only on the words
// before. So a stack is the same as an earlier one if those words are, at the same distances from
// the top. Comparing them in order reads nothing that unwinding would not. The first word that
// differs is hashed into the key, which leads to the stacks that have that word there.
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "base/address.h"
#include "base/hash.h"
#include "base/registers.h"

namespace heddle::tracer {

// All zeros is an empty memo. It begins within one page, and starts again with a larger table each
// time that it fills: after a system call, every page that an event touches costs a miss of the
// TLB.
class StackMemo {
 public:
  static constexpr std::size_t most_frames = 128;

  // Zero is no stack. This one is for a stack that is not kept.
  static constexpr std::uint32_t passing_stack = 1;

  // `frame` is the frame address of a function that has not returned. Returns the number of the
  // stack of its caller, or zero if that is new.
  [[gnu::always_inline]] std::uint32_t find(Address frame) {
    // Goroutines' stacks lie whole pages apart.
    for (std::uint64_t key = base::scatter((raw(frame) % 4096) + 1);;) {
      Entry& entry = entry_for(key);
      if (entry.key == 0) {
        missing_key_ = key;
        return 0;
      }
      const Check* differing = first_difference(entry, frame);
      if (differing == nullptr) return entry.number;
      key = base::scatter(key ^ differing->read(frame)) | 1;
    }
  }

  enum class Top : std::uint8_t { caller, interrupted_code };

  struct Learned {
    std::uint32_t number;
    std::span<const Pc> frames;  // Valid until the next call.
  };

  // Call it after find() has failed, with the same frame.
  Learned learn(Address frame, Top top);

  // The stack of a thread that sleeps.
  Learned walk_other(const base::Registers& registers);

  void clear();

  [[nodiscard]] const void* first_touched() const { return &growth_; }

 private:
  struct Check {
    std::uint32_t offset;   // From the frame.
    bool is_frame_pointer;  // If so, it too is compared by its distance from the frame.
    std::uintptr_t value;

    [[nodiscard]] std::uintptr_t read(Address frame) const {
      const auto word = *pointer_to<const std::uintptr_t>(frame + offset);
      return is_frame_pointer ? word - raw(frame) : word;
    }
  };

  struct Entry {
    std::uint64_t key;
    std::uint32_t first_check;
    std::uint16_t check_count;
    std::uint16_t number;
  };

  class Unwinder;

  static constexpr std::size_t most_stacks = 2048;
  static constexpr std::size_t first_table_size = 64;

  [[nodiscard]] std::size_t table_size() const { return first_table_size << growth_; }

  Entry& entry_for(std::uint64_t key) {
    for (std::size_t index = key >> 32;; index++) {
      Entry& entry = entries_[entries_.size() - 1 - (index & (table_size() - 1))];
      if (entry.key == key || entry.key == 0) return entry;
    }
  }

  [[nodiscard]] const Check* first_difference(const Entry& entry, Address frame) const {
    for (const Check& check : std::span(&checks_[entry.first_check], entry.check_count)) {
      if (check.read(frame) != check.value) return &check;
    }
    return nullptr;
  }

  std::span<const Pc> walk_in_full(Pc signal_return);

  std::array<Pc, most_frames> frames_;
  std::array<Entry, 2 * most_stacks> entries_;  // The table is the last of these.
  std::uint64_t missing_key_;
  std::uint32_t growth_;
  std::uint32_t stack_count_;
  std::uint32_t check_count_;
  std::array<Check, 24 * most_stacks> checks_;
};

}  // namespace heddle::tracer
