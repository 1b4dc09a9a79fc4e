// A thread is in the list exactly while its record has an id. Only the thread itself links and
// unlinks its record, under Exclusive, and it unlinks it before its storage goes, so whoever holds
// Exclusive may use every record in the list. Sampling starts and ends in the same step, so a
// profile that starts meanwhile either finds the thread in the list or is found by it.
//
// A creator counts a thread before starting it. `living_threads` therefore cannot reach zero while
// one is on its way, and just one thread learns that it was the last.
#include "pprof/samplers/threads.h"

#include "base/fatal.h"
#include "base/own_threads.h"
#include "base/system_call.h"
#include "pprof/records/exclusive.h"
#include "pprof/records/records.h"
#include "pprof/samplers/cpu.h"
#include "pprof/samplers/task_labels.h"

namespace heddle::profiler {
namespace {

constinit thread_local Thread own_record;
constinit Thread* threads = nullptr;
constinit Records creations;

// Threads that have been created count too, though they may not be in the list yet.
constinit std::size_t living_threads = 1;

void link(Thread& thread) {
  thread.id = static_cast<pid_t>(base::system_call(SYS_gettid));
  thread.previous = nullptr;
  thread.next = std::exchange(threads, &thread);
  if (thread.next != nullptr) thread.next->previous = &thread;
}

}  // namespace

Thread& this_thread() { return own_record; }
Thread* first_thread() { return threads; }

void note_thread_creation() {
  const Stack stack = Stack::of_caller();
  const Exclusive exclusive;
  creations.add(stack.frames(), LabelSet::empty, {1});
  living_threads++;
}

void note_failed_creation() {
  const Exclusive exclusive;
  HEDDLE_DEBUG_CHECK(living_threads > 0);
  living_threads--;
}

void add_this_thread(Pc routine, LabelSet labels) {
  set_current_labels(labels);
  const Exclusive exclusive;
  HEDDLE_DEBUG_CHECK(own_record.id == 0);
  own_record.routine = routine;
  link(own_record);
  start_sampling(own_record);
}

bool remove_this_thread() {
  Thread& thread = own_record;
  if (thread.id == 0) return false;
  const Exclusive exclusive;
  HEDDLE_DEBUG_CHECK(living_threads > 0);
  HEDDLE_DEBUG_CHECK((thread.previous != nullptr ? thread.previous->next : threads) == &thread);
  finish_sampling(thread);
  (thread.previous != nullptr ? thread.previous->next : threads) = thread.next;
  if (thread.next != nullptr) thread.next->previous = thread.previous;
  thread.id = 0;
  return --living_threads == 0 && base::count_own_threads() != 0;
}

void forget_other_threads() {
  const Exclusive exclusive;
  creations.release();
  threads = nullptr;
  living_threads = 1;
  link(own_record);
}

void take_threadcreate_profile(Snapshot& snapshot) { snapshot.add(creations); }

}  // namespace heddle::profiler
