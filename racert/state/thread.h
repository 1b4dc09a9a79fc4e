// The engine's state for one operating-system thread, and the way into the engine.
//
// Engine state is used only inside an Entry. A thread's `activity` says where it is: idle
// (outside), busy (inside), or in a critical section, which keeps it inside while its host works
// and may contain Entries. Only the thread itself changes that, until it is gone. Signal handlers
// and a thread that stops the world both wait for idle, so neither finds one of the engine's locks
// held or a structure half changed. An event that arrives while the thread is busy can only come
// from a handler that cannot wait, such as one for a fault, and is dropped.
//
// Whatever may block or run the program's code is a chore, done after leaving. Only the thread and
// its signal handlers add chores, and only while it is not idle. It looks for them after it has
// become idle, so a handler that comes earlier has its chore seen, and one that comes later runs at
// once.
//
// The other fields belong to the thread, and to whoever has stopped the world. A Thread is never
// freed: it passes to a later thread, with its caches.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "base/arena.h"
#include "base/cpu.h"
#include "base/lock.h"
#include "base/process_barrier.h"
#include "base/vector.h"
#include "racert/abi.h"
#include "racert/state/recent.h"
#include "racert/state/task.h"
#include "racert/state/upcalls.h"

extern "C"
    [[gnu::visibility("default")]] constinit thread_local heddle::abi::ThreadState __heddle_thread;

namespace heddle::racert {

// A Thread only stores these pointers, for the folders that define them.
struct Crossings;
struct Doubts;
struct HeapCache;
struct RecentRaces;
struct SyncObject;

enum class Activity : std::uint32_t { idle, in_critical_section, busy };

enum class Chore : std::uint8_t { report = 1, sweep = 2, notify_host = 4, pause = 8 };

struct alignas(base::cache_line_size) Thread {
  std::atomic<Activity> activity = Activity::idle;
  Task* task = nullptr;
  std::atomic<std::uint8_t> chores = 0;
  std::uint32_t pauses = 0;
  std::uint64_t* key = nullptr;  // In the thread's storage, or `spare_key` when that may vanish.
  std::uint64_t last_sync_version = 0;
  HeapCache* heap = nullptr;

  // Left as the kernel zeroed them, so that a thread pays only for the pages that it uses.
  alignas(base::cache_line_size) RecentMarks recent_marks;
  RecentSites recent_sites;

  Thread* next = nullptr;
  std::uint32_t index = 0;
  Task* own_task = nullptr;
  long kernel_id = 0;
  std::uint64_t spare_key = 0;
  base::Vector<Race> unreported;
  base::ArenaCache arena;
  SyncObject* spare_sync_objects = nullptr;
  std::size_t spare_sync_object_count = 0;
  base::Vector<Task*> spare_tasks;
  // These are on their way to or from the Timeline.
  base::Vector<TaskIdentity*> new_identities;
  base::Vector<VacatedSlot> vacated_slots;
  base::Vector<VacatedSlot> reserved_slots;
  std::atomic<Crossings*> crossings = nullptr;  // Other threads read it: see libraries/entries.h.
  Doubts* doubts = nullptr;
  RecentRaces* recent_races = nullptr;
};

// Always busy. It stands in until the engine has met the calling thread.
extern constinit Thread unknown_thread;
extern constinit thread_local Thread* this_thread asm("heddle_this_thread");

// Nonzero while a thread stops the world.
extern constinit std::atomic<std::uint32_t> world_stopping asm("heddle_world_stopping");

constexpr std::uint64_t key_for(Stamp stamp) {
  return ~abi::stamp_field | (std::uint64_t{raw(stamp)} << abi::stamp_shift);
}

inline void publish_key(Thread& thread) {
  const Stamp stamp = thread.task->stamp;
  *thread.key = key_for(stamp == Stamp::none ? Stamp::unknowable : stamp);
}

// These are for the checked build.
inline bool is_inside_engine() { return this_thread->activity != Activity::idle; }
inline bool has_stopped_world() { return base::holds_lock(base::LockRank::stopped_world); }

// Before the running task's stamp goes into a record or a clock.
inline void check_running_task(const Thread& thread) {
  if constexpr (base::checked_build) {
    HEDDLE_CHECK(&thread == this_thread && is_inside_engine());
    thread.task->check();
    // The inline check, and the hooks in assembly, take the stamp from the key.
    HEDDLE_CHECK(thread.key == &thread.spare_key || thread.task->slot == Slot::none ||
                 *thread.key == key_for(thread.task->stamp));
  }
}

// The store pairs with the process barrier of whoever waits for this thread. Its release makes the
// thread's earlier work visible to that waiter.
inline void set_activity(Thread& thread, Activity activity) {
  thread.activity.store(activity, std::memory_order_release);
  base::compiler_barrier();
}

inline void add_chore(Thread& thread, Chore chore) {
  thread.chores |= static_cast<std::uint8_t>(chore);
}

// Enters if nothing stands in the way. Otherwise, an Entry deals with it.
[[gnu::always_inline]] inline bool try_enter(Thread& thread) {
  if (thread.activity != Activity::idle) [[unlikely]] {
    return false;
  }
  set_activity(thread, Activity::busy);
  if (world_stopping == 0) [[likely]] {
    return true;
  }
  set_activity(thread, Activity::idle);
  return false;
}

[[gnu::always_inline]] inline void leave(Thread& thread) {
  base::note_may_acquire(base::LockRank::race_reports);
  set_activity(thread, Activity::idle);
  if (thread.chores != 0) [[unlikely]] {
    do_chores(thread);
  }
}

// False if the event must be dropped: the engine has not started, or a fault handler interrupted
// it.
class [[nodiscard]] Entry {
 public:
  [[gnu::always_inline]] Entry() : state_{.thread = this_thread, .outermost = true} {
    if (!try_enter(*state_.thread)) [[unlikely]] {
      state_ = enter_slowly();
    }
  }
  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;
  [[gnu::always_inline]] ~Entry() {
    if (state_.outermost) [[likely]] {
      leave(*state_.thread);
    } else if (state_.thread != nullptr) {
      set_activity(*state_.thread, Activity::in_critical_section);
    }
  }

  explicit operator bool() const { return state_.thread != nullptr; }
  [[nodiscard]] Thread& thread() const { return *state_.thread; }
  [[nodiscard]] Task& task() const { return *state_.thread->task; }

  struct State {
    Thread* thread;
    bool outermost;
  };
  static State enter_slowly();

 private:
  State state_;
};

}  // namespace heddle::racert
