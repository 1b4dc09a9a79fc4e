// The program's threads, and the threadcreate profile.
#pragma once

#include <sys/types.h>

#include <atomic>

#include "base/address.h"
#include "pprof/records/labels.h"

namespace heddle::profiler {

struct Sampler;
struct Snapshot;

// It lies in the thread's own storage. The list of them is guarded by Exclusive.
struct Thread {
  pid_t id = 0;  // Zero while it is not in the list.
  Pc routine{};
  std::atomic<Sampler*> sampler = nullptr;
  std::atomic<std::uint32_t> labels = 0;  // A LabelSet.
  Thread* next = nullptr;
  Thread* previous = nullptr;
};

Thread& this_thread();
Thread* first_thread();

// The creator calls the first before it starts a thread, and the second if that fails.
void note_thread_creation();
void note_failed_creation();

// `routine` is the address of the thread's function, or zero. `labels` are its creator's.
void add_this_thread(Pc routine, LabelSet labels);

// Returns whether only the profilers' own threads now keep the process alive.
bool remove_this_thread();

// For the child of a fork.
void forget_other_threads();

void take_threadcreate_profile(Snapshot& snapshot);

}  // namespace heddle::profiler
