// Checking the loops that a fault, a jump or the end of the process cuts short. See abi.h.
//
// A thread checks its own walks. Another can only wait for it, which is enough because a walk ends
// with its array. That one reads the walks in a stopped world, where no thread can end and no stack
// be unmapped, and uses what it reads only to decide whether to go on waiting.
#include <cstdlib>

#include "base/clock.h"
#include "base/system_call.h"
#include "base/vector.h"
#include "racert/engine.h"
#include "racert/memory.h"
#include "racert/shadow/ranges.h"
#include "racert/state/thread_pool.h"
#include "racert/state/world.h"

namespace heddle::racert {
namespace {

// The current iteration counts as a whole.
void check_range(const abi::Walk& walk, const abi::WalkedRange& range) {
  const std::size_t advance = walk.completed * std::abs(range.step);
  const AddressRange bytes{.begin = Address{range.first - (range.step < 0 ? advance : 0)},
                           .size = advance + range.size};
  if (!is_program_memory(bytes)) return;
  if (range.writes != 0) {
    access_for_hook<true>(bytes.begin, bytes.size, Pc{range.pc}, Pc{walk.caller});
  } else {
    access_for_hook<false>(bytes.begin, bytes.size, Pc{range.pc}, Pc{walk.caller});
  }
}

struct Progress {
  const Thread* thread;
  const abi::Walk* walk;
  std::uint64_t completed;
};

Progress progress_of(const Thread& thread) {
  static_assert(offsetof(abi::ThreadState, key) == 0);
  if (&thread == this_thread || thread.key == &thread.spare_key) return {&thread, nullptr, 0};
  abi::Walk* const walk = std::atomic_ref(reinterpret_cast<abi::ThreadState*>(thread.key)->walk);
  return {&thread, walk, walk != nullptr ? std::atomic_ref(walk->completed).load() : 0};
}

// Returns whether any is still in the walk that it was in.
bool follow(base::Vector<Progress>& walkers) {
  const StoppedWorld stopped;
  bool is_any_left = false;
  for (Progress& before : walkers) {
    const Progress now = progress_of(*before.thread);
    const bool has_left = now.walk != before.walk || now.completed < before.completed;
    before = has_left ? Progress{before.thread, nullptr, 0} : now;
    is_any_left |= before.walk != nullptr;
  }
  return is_any_left;
}

}  // namespace

void check_own_walks() {
  for (const abi::Walk* walk = __heddle_thread.walk; walk != nullptr; walk = walk->outer) {
    const auto* const ranges = reinterpret_cast<const abi::WalkedRange*>(walk + 1);
    for (const abi::WalkedRange& range : std::span(ranges, walk->range_count)) {
      check_range(*walk, range);
    }
  }
}

void abandon_walks() {
  check_own_walks();
  __heddle_thread.walk = nullptr;
}

void finish_all_walks() {
  constexpr int most_rounds = 2000;
  if (!is_initialized() || is_busy()) return;
  check_own_walks();
  base::Vector<Progress> walkers;
  {
    const StoppedWorld stopped;
    for (const Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
      if (const Progress each = progress_of(*thread); each.walk != nullptr) walkers.push_back(each);
    }
  }
  for (int round = 0; !walkers.empty() && round < most_rounds && follow(walkers); round++) {
    const timespec pause = to_timespec(millisecond);
    base::system_call(SYS_nanosleep, &pause, nullptr);
  }
  const CriticalSection critical;
  walkers.release();
}

}  // namespace heddle::racert
