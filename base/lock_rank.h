// The order in which a thread may take Heddle's own locks, and the checked build's test of it.
// Usable in a signal handler and inside malloc.
//
// A thread takes a lock only if it comes later in LockRank than all that the thread holds, so no
// threads can wait for each other in a cycle. The checked build counts each thread's locks, and
// ends the process at the first that is out of order, whether or not it would have had to wait.
//
// - A signal handler counts as holding the locks of the code that it interrupted, as it does. It
//   leaves the counts as it found them, so they need no atomic instruction.
// - The child of a fork inherits the counts of the forking thread, with the locks that it held.
// - The thread that takes a lock must release it, so no lock is held across a switch of goroutines.
// - A process may have two copies of base/, as in heddle-race.o and libheddle.a. Each has its own
//   locks and its own counts, so the order between the two is not checked.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "base/fatal.h"

namespace heddle::base {

// The outermost comes first.
enum class LockRank : std::uint8_t {
  // ---- runtime/goroutines/, which has a copy of base/ to itself.
  scheduler_start,
  goroutine_dump,
  timer_heap,  // A timer fires under it.
  context_tree,
  channel,
  wait_queue,
  turns,
  worker,
  processors,
  global_queue,
  goroutine_pools,  // Of records and of stacks.
  traceback,        // A fatal error prints one under whichever lock it is found.
  ancestry,
  goroutine_settings,

  // ---- pprof/ and trace/, while they write. fork takes the last two before it stops the engine.
  trace_file,  // Its holder waits for the tracer's thread, which takes the last two.
  requested_profiles,
  naming,
  trace_session,

  // ---- racert/, outside the engine. Any call of the engine may end by taking these two, unless it
  // is made in a critical section.
  race_reports,   // fork holds it while it stops the world.
  stopped_world,  // Its holder waits for every thread that is inside the engine.

  // ---- pprof/ and trace/, while they record. A thread may be in a critical section.
  profile_records,  // Without the engine, it is what makes a critical section.
  trace_buffers,

  // ---- runtime/interpose/. Each is held in a critical section, around events.
  address_locks,
  signal_actions,
  barrier,
  thread_table,
  fiber_stacks,

  // ---- racert/, inside the engine.
  lock_graph,
  instrumented_images,
  library_symbols,
  thread_references,  // Dropping the last gives back the thread, task, slot and frames.
  thread_pool,
  sync_object,  // An atomic operation is recorded in its tile while its clock is locked.
  sync_object_pool,
  tile,
  line,  // Only the holder of their tile takes several.
  regions,
  library_group,
  library_entries,  // A race is judged while its tile is locked.
  seen_races,       // This and the next three describe a race while its tile is locked.
  ignored_races,
  sites,
  task_registry,
  timeline,
  frame_pool,
  heap_supply,

  // ---- base/
  module_list,
  stack_table,
  barrier_page,
  arena,  // Always the last: any holder may allocate.
};

// Whether a thread may hold several locks of this rank. It takes them in order of address.
constexpr bool may_hold_several(LockRank rank) {
  return rank == LockRank::channel || rank == LockRank::sync_object;
}

namespace lock_ranks {

inline constexpr std::size_t count = static_cast<std::size_t>(LockRank::arena) + 1;

// The compiler spells out the enumerator, so there is no second list to keep in step.
template <LockRank Rank>
consteval std::string_view name_of() {
  const std::string_view function = __PRETTY_FUNCTION__;
  const std::string_view rest = function.substr(function.find("Rank = "));
  const std::string_view qualified = rest.substr(0, rest.find_first_of(";]"));
  return qualified.substr(qualified.rfind(':') + 1);
}

inline constexpr auto names = []<std::size_t... Index>(std::index_sequence<Index...>) {
  return std::array{name_of<static_cast<LockRank>(Index)>()...};
}(std::make_index_sequence<count>());

// Initial-exec, because base/ is also linked into shared libraries, where any other model would
// call malloc. Only the checked build refers to it, so no other has it.
[[gnu::tls_model(
    "initial-exec")]] inline constinit thread_local std::array<std::uint32_t, count> held{};

// These are not inlined, so that a goroutine which changes threads keeps no address of `held`.
[[gnu::noinline]] inline void add(LockRank rank) {
  const auto index = static_cast<std::size_t>(rank);
  for (std::size_t other = index + (may_hold_several(rank) ? 1 : 0); other < count; other++) {
    if (held[other] == 0) continue;
    warn("internal error: the lock ", names[index], " is taken while ", names[other], " is held");
    __builtin_trap();
  }
  held[index]++;
}

[[gnu::noinline]] inline void remove(LockRank rank) {
  const auto index = static_cast<std::size_t>(rank);
  if (held[index]-- > 0) return;
  warn("internal error: the lock ", names[index], " is released by a thread that does not hold it");
  __builtin_trap();
}

[[gnu::noinline]] inline bool holds_any(std::size_t first, std::size_t end) {
  return std::any_of(held.data() + first, held.data() + end, [](auto locks) { return locks > 0; });
}

}  // namespace lock_ranks

// For locks other than base::Lock. Call the first before waiting for the lock, so that a wrong
// order is reported instead of hanging. Outside the checked build they are no code.
[[gnu::always_inline]] inline void note_acquired(LockRank rank) {
  if constexpr (checked_build) lock_ranks::add(rank);
}

[[gnu::always_inline]] inline void note_released(LockRank rank) {
  if constexpr (checked_build) lock_ranks::remove(rank);
}

// For code that takes a lock only seldom: checks its order on every call.
[[gnu::always_inline]] inline void note_may_acquire(LockRank rank) {
  note_acquired(rank);
  note_released(rank);
}

// These are for HEDDLE_DEBUG_CHECK: only the checked build keeps count.
inline bool holds_lock(LockRank rank) {
  const auto index = static_cast<std::size_t>(rank);
  return lock_ranks::holds_any(index, index + 1);
}

inline bool holds_no_lock() { return !lock_ranks::holds_any(0, lock_ranks::count); }

}  // namespace heddle::base
