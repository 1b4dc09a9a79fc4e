// What the shuffling of threads (pauses.h) and of goroutines (turn_order.h) have in common. A race
// build and the goroutine runtime each have a copy of it.
#pragma once

#include <cstdint>
#include <optional>

#include "base/address.h"
#include "base/cpu.h"
#include "base/fatal.h"
#include "base/hash.h"
#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::shuffle {

// None if the schedule is to be left alone. A malformed seed ends the process.
inline std::optional<std::uint64_t> read_seed(const char* const* environment) {
  const std::string_view text =
      base::trim(base::find_variable(environment, "HEDDLE_SHUFFLE").value_or(""));
  if (text.empty()) return std::nullopt;
  const std::optional<std::uint64_t> seed = base::parse_number(text);
  if (!seed) {
    base::fatal("HEDDLE_SHUFFLE is ", base::Quoted(text).view(), ". Give a seed from 0 to ",
                UINT64_MAX, ", or unset it.");
  }
  return seed;
}

// A visit to a site is half as likely to be disturbed after this many, and ever less after that. So
// code that runs once gets its share beside a loop, whose share grows only with the logarithm.
inline constexpr unsigned visits_that_halve = 4;

class Random {
 public:
  constexpr explicit Random(std::uint64_t seed = 0) : seed_(seed) {}

  std::uint64_t bits() { return base::mix(seed_, draws_++); }
  std::uint64_t below(std::uint64_t bound) {
    return static_cast<std::uint64_t>((static_cast<__uint128_t>(bits()) * bound) >> 64);
  }
  bool one_in(std::uint64_t count) { return below(count) == 0; }

  // Below 2 to the power of `most_digits`. Each number of binary digits is about as likely.
  std::uint64_t of_any_size(unsigned most_digits) {
    return below(std::uint64_t{1} << below(most_digits + 1));
  }

 private:
  std::uint64_t seed_;
  std::uint64_t draws_ = 0;
};

// A place at which the program synchronizes.
struct Site {
  Pc caller;
  // It tells apart the callers of a wrapper such as std::mutex::lock, without walking the stack.
  std::uintptr_t stack_offset;

  [[nodiscard]] std::uint64_t key() const { return base::mix(raw(caller), stack_offset); }
};

[[gnu::always_inline]] inline Site site_of(Pc caller) {
  return {caller, raw(address_of(__builtin_frame_address(0))) % base::page_size};
}

// A race build's side, as the goroutine runtime sees it.
struct ThreadShuffler {
  void (*maybe_pause)(Site site);
  bool (*is_in_engine)(int thread_id);
};

}  // namespace heddle::shuffle

#pragma GCC visibility push(default)
extern "C" {
// Defined in programs that are built with -race.
[[gnu::weak]] const heddle::shuffle::ThreadShuffler* __heddle_thread_shuffler();

// Defined in programs that have the goroutine runtime, so others must declare it weak. False if the
// caller takes no turns.
bool __heddle_offer_turn(heddle::shuffle::Site site, bool holds_locks);
}
#pragma GCC visibility pop
