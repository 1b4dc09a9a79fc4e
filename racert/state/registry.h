// Every Task that there is. Those that have ended wait in caches for reuse and stay listed, so that
// starting and ending a goroutine seldom takes a lock. Everything here needs an Entry.
//
// A Task is live while it has references, and otherwise spare. A spare one lies in exactly one
// place: a thread's cache, which only that thread uses, or the shared list, which has a lock. The
// list of all Tasks grows under the same lock and shrinks only in a stopped world, so a sweep meets
// every clock. describe_memory() reads live tasks while they change. The worst outcome is a report
// that gives the wrong owner for a stack.
#pragma once

#include <span>

#include "racert/report/race.h"
#include "racert/state/thread.h"

namespace heddle::racert {

// The task knows what the running one does, if there is one, and is otherwise blank.
Task& take_task(Thread& thread);
void give_back_task(Thread& thread, Task& task);

// Describes `address` if it lies in a heap block, or in a task's stack or thread-local storage.
void describe_memory(Address address, MemoryDescription& description);

// At least the number of live tasks.
std::size_t listed_task_count();

// These need a stopped world. After the first, the second gives exactly the live tasks.
void drop_spare_tasks(Thread& self);
std::span<Task* const> all_tasks();

}  // namespace heddle::racert
