#include "runtime/goroutines/scheduler/support/lock.h"

#include <algorithm>
#include <array>

#include "base/lock.h"
#include "runtime/goroutines/scheduler/support/event.h"

namespace heddle::goroutines {
namespace {

constexpr std::size_t rank_count = static_cast<std::size_t>(Rank::pool) + 1;
constinit thread_local std::array<unsigned, rank_count> held{};

bool holds_any_from(std::size_t rank) {
  return std::any_of(held.begin() + rank, held.end(), [](unsigned count) { return count > 0; });
}

}  // namespace

void note_locking(Rank rank) {
  const auto index = static_cast<std::size_t>(rank);
  HEDDLE_CHECK(!holds_any_from(rank == Rank::channel ? index + 1 : index));
  held[index]++;
}

void note_unlocking(Rank rank) { HEDDLE_CHECK(held[static_cast<std::size_t>(rank)]-- > 0); }

void check_no_lock_is_held() { HEDDLE_CHECK(!holds_any_from(0)); }

// Staying away for a while lets the holder do several operations while the line is in its cache.
void wait_for_lock(std::atomic<bool>& locked) {
  for (Nanoseconds time = microsecond / 2; time <= 4 * microsecond; time *= 2) {
    spin_for(time);
    if (!locked && !locked.exchange(true)) return;
  }
  for (base::Backoff backoff; locked || locked.exchange(true);) backoff.pause();
}

}  // namespace heddle::goroutines
