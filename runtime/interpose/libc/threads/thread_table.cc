// `lock` guards the buckets and every Thread, and is held only in a critical section.
//
// A Thread is freed once it has been announced twice and joined or detached. Its task is given up
// only then, so never before the thread has started. libc may reuse a handle before the old Thread
// has left its bucket, so new ones go in front.
#include "runtime/interpose/libc/threads/thread_table.h"

#include <algorithm>
#include <array>

#include "base/arena.h"
#include "base/hash.h"
#include "base/lock.h"
#include "base/vector.h"
#include "runtime/interpose/core/process.h"

#ifndef HEDDLE_NO_RACE_ENGINE
#include "racert/faults/faults.h"
#endif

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

constinit base::Lock lock;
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
  events::cancel_task(thread->task);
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
  events::join_task(thread->task);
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
    events::name_task(events::current_task(), name);
    return;
  }
  const HoldTable hold;
  if (const Thread* thread = find_locked(handle)) events::name_task(thread->task, name);
}

#ifndef HEDDLE_NO_RACE_ENGINE

void report_leaked_threads() {
  if (!racert::wanted_faults.report_thread_leaks || has_main_thread_ended) return;
  base::Vector<racert::TaskDescription> tasks;
  {
    const HoldTable hold;
    for (const Thread* thread : buckets) {
      for (; thread != nullptr; thread = thread->next) {
        const bool is_owed = thread->claimants == 0 && thread->created_at_fork_depth == fork_depth;
        if (is_owed && thread->task != nullptr)
          tasks.push_back(racert::describe_task(thread->task));
      }
    }
  }
  std::ranges::sort(tasks, {}, &racert::TaskDescription::id);
  for (const racert::TaskDescription& task : tasks) racert::report_if_leaked(task);
  const events::CriticalSection critical;
  tasks.release();
}

#endif

}  // namespace heddle::runtime
