// Faults other than races, which an interceptor finds. Only a race build has these functions. Call
// them outside a critical section, unless they say otherwise.
#pragma once

#include "base/address.h"
#include "base/vector.h"
#include "racert/faults/faults.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

// False inside an observer, and while the running task is Unobserved.
inline bool is_running_program() { return racert::is_running_program(); }

// ---- Locks --------------------------------------------------------------------------------------

// Whether the running task's having taken the lock, or not, says who holds it. It does not once
// the lock has been doubted, nor for a fiber, which may unlock what its thread has locked.
bool are_holders_known(const volatile void* lock);
bool is_on_fiber();
bool is_held_by_running_task(const volatile void* lock);

// ---- Signal handlers ----------------------------------------------------------------------------

bool are_handlers_checked();
void handler_used_heap(Origin origin);
void handler_changed_errno(Pc handler);

// ---- Threads ------------------------------------------------------------------------------------

bool are_thread_leaks_checked();

// The threads that nobody has joined or detached by the end of the process.
class UnclaimedThreads {
 public:
  // In a critical section, while the task cannot be given up.
  void add(const Task* task) { tasks_.push_back(racert::describe_task(task)); }

  // Reports those that have finished, in the order of their creation. Call it once.
  void report();

 private:
  base::Vector<racert::TaskDescription> tasks_;
};

}  // namespace heddle::runtime::events
