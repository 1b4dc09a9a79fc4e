// `lock` guards the buckets and every Thread, and is held only in a critical section.
//
// A Thread is announced twice, by its creator and by itself, and claimed once, by a join or a
// detach. The first announcement puts it in its bucket, before anyone can know the handle, and the
// claim takes it out. Whichever of the three comes last frees it and gives up its task, so that is
// never before the thread has started. libc may reuse a handle before the old Thread has left its
// bucket, so new ones go in front.
#include "runtime/interpose/libc/threads/thread_table.h"

#include <array>
#include <utility>

#include "base/arena.h"
#include "base/fatal.h"
#include "base/hash.h"
#include "base/lock.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/events/process/faults.h"
#include "runtime/events/process/threads.h"
#include "runtime/events/tasks.h"
#include "runtime/interpose/core/process.h"

namespace heddle::runtime {

struct Thread {
  events::Task* task;  // Null once it is joined.
  bool is_claimed;     // Joined or detached.
  int announcements = 0;
  int claimants = 0;
  unsigned created_at_fork_depth = fork_depth;
  pthread_t handle{};
  Thread* next = nullptr;
};

namespace {

constinit base::Lock<base::LockRank::thread_table> lock;
constinit std::array<Thread*, 4096> buckets{};

class [[nodiscard]] HoldTable {
  events::CriticalSection critical_;
  base::Hold<decltype(lock)> hold_{lock};
};

Thread*& bucket_for(pthread_t handle) { return buckets[base::mix(0, handle) % buckets.size()]; }

Thread* find_locked(pthread_t handle) {
  Thread* thread = bucket_for(handle);
  while (thread != nullptr && thread->handle != handle) thread = thread->next;
  return thread;
}

void free_if_done(Thread* thread) {
  if (!thread->is_claimed || thread->announcements < 2) return;
  if (thread->task != nullptr) events::detach_task(thread->task);
  base::destroy(thread);
}

void claim(Thread* thread) {
  HEDDLE_DEBUG_CHECK(!thread->is_claimed && thread->announcements > 0);
  Thread** link = &bucket_for(thread->handle);
  while (*link != thread) link = &(*link)->next;
  *link = thread->next;
  thread->is_claimed = true;
  free_if_done(thread);
}

}  // namespace

Thread* new_thread(events::Task* task, bool is_detached) {
  const events::CriticalSection critical;
  return base::create<Thread>(task, is_detached);
}

// A thread that has started may already have freed `*handle`, but then it is not read.
void announce_created(Thread* thread, const pthread_t* handle) {
  const HoldTable hold;
  HEDDLE_DEBUG_CHECK(thread->announcements < 2);
  if (thread->announcements++ == 0 && !thread->is_claimed) {
    thread->handle = *handle;
    thread->next = std::exchange(bucket_for(*handle), thread);
  }
  free_if_done(thread);
}

void announce_started(Thread* thread) {
  const pthread_t self = pthread_self();
  announce_created(thread, &self);
}

void abandon_thread(Thread* thread) {
  const events::CriticalSection critical;
  base::destroy(thread);
}

Thread* begin_claiming(pthread_t handle) {
  const HoldTable hold;
  Thread* thread = find_locked(handle);
  if (thread != nullptr) thread->claimants++;
  return thread;
}

// Another thread may have claimed it meanwhile, so it is touched only if it is still in the table.
void give_up_claiming(pthread_t handle) {
  const HoldTable hold;
  if (Thread* thread = find_locked(handle); thread != nullptr && thread->claimants > 0) {
    thread->claimants--;
  }
}

void note_joined(Thread* thread) {
  if (thread == nullptr) return;
  events::thread_joined(thread->task);
  const HoldTable hold;
  thread->task = nullptr;
  claim(thread);
}

void note_detached(Thread* thread) {
  if (thread == nullptr) return;
  const HoldTable hold;
  claim(thread);
}

void name_thread(pthread_t handle, const char* name) {
  if (handle == pthread_self()) {
    events::task_named(events::current_task(), name);
    return;
  }
  const HoldTable hold;
  if (const Thread* thread = find_locked(handle)) events::task_named(thread->task, name);
}

void report_leaked_threads() {
  if (!events::checks_races() || !events::are_thread_leaks_checked() || has_main_thread_ended)
    return;
  events::UnclaimedThreads unclaimed;
  {
    const HoldTable hold;
    for (const Thread* thread : buckets) {
      for (; thread != nullptr; thread = thread->next) {
        const bool is_owed = thread->claimants == 0 && thread->created_at_fork_depth == fork_depth;
        if (is_owed && thread->task != nullptr) unclaimed.add(thread->task);
      }
    }
  }
  unclaimed.report();
}

}  // namespace heddle::runtime
