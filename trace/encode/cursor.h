// Reads one buffer's records of one session. It follows the arena's rules.
#pragma once

#include <array>
#include <string_view>

#include "trace/encode/stacks.h"
#include "trace/record/buffer.h"
#include "trace/record/records.h"

namespace heddle::tracer {

struct Thread;

struct Record {
  Kind kind{};
  Ticks ticks = 0;
  std::array<std::uint64_t, most_values> values{};
  std::string_view text;  // Valid until the cursor moves.
};

class Cursor {
 public:
  Cursor(Buffer& buffer, Stacks& stacks) : buffer_(buffer), stacks_(stacks) {}
  Cursor(const Cursor&) = delete;
  Cursor& operator=(const Cursor&) = delete;

  // Drops what has not been read.
  ~Cursor();

  // The next event, or null if the thread has published none.
  const Record* peek() {
    if (!has_record_) has_record_ = load();
    return has_record_ ? &record_ : nullptr;
  }

  void pop() { has_record_ = false; }

  // The stack that a record calls `number`.
  [[nodiscard]] StackNumber stack(std::uint64_t number) const {
    return number < known_stacks_.size() ? known_stacks_[number] : StackNumber::none;
  }

  // Who wrote the next event.
  struct Author {
    pid_t thread_id = 0;
    ActorId actor{};
    Thread* thread = nullptr;  // For the cursor's user to fill in.
  };
  Author author;

 private:
  bool load();
  bool refill();
  void decode();
  void define_stack();

  Buffer& buffer_;
  Stacks& stacks_;
  const std::uint8_t* at_ = nullptr;
  const std::uint8_t* end_ = nullptr;
  bool is_greeted_ = false;
  bool has_record_ = false;
  Record record_;
  base::Vector<StackNumber> known_stacks_;
};

}  // namespace heddle::tracer
