// `lock` guards the buckets and every Thread, and is held only in a critical section.
//
// A Thread is freed once it has been announced twice and joined or detached. Its task is given up
// only then, so never before the thread has started. libc may reuse a handle before the old Thread
// has left its bucket, so new ones go in front.
#include "runtime/libc/thread_table.h"

#include <array>

#include "base/arena.h"
#include "base/hash.h"
#include "base/lock.h"

namespace heddle::runtime {

struct Thread {
  events::Task* task;  // Null once it is joined.
  bool is_claimed;     // Joined or detached.
  int announcements = 0;
  pthread_t handle{};
  Thread* next = nullptr;
};

namespace {

constinit base::Lock lock;
constinit std::array<Thread*, 4096> buckets{};

class [[nodiscard]] HoldTable {
  events::CriticalSection critical_;
  base::Hold hold_{lock};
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

Thread* find_thread(pthread_t handle) {
  const HoldTable hold;
  return find_locked(handle);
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

}  // namespace heddle::runtime
