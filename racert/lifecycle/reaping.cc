#include "racert/lifecycle/reaping.h"

#include <algorithm>
#include <cerrno>

#include "base/system_call.h"
#include "racert/lifecycle/task_resources.h"
#include "racert/state/thread_pool.h"

namespace heddle::racert {
namespace {

constexpr std::size_t ending_threads_to_ask_about = 4;

// Guards the references to the tasks of threads, and the list below.
constinit base::Lock<base::LockRank::thread_references> threads_lock;
constinit base::Vector<Thread*> ending_threads;
constinit std::size_t next_ending_thread = 0;

void drop_reference(Thread& thread, Task& task) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::thread_references) && task.references > 0);
  if (--task.references == 0) destroy_task(thread, task);
}

void reap(Thread& thread, Thread& gone) {
  HEDDLE_DEBUG_CHECK(base::holds_lock(base::LockRank::thread_references) && &gone != &thread);
  HEDDLE_DEBUG_CHECK(gone.own_task->own_thread == &gone);
  if (Thread** entry = std::ranges::find(ending_threads, &gone); entry != ending_threads.end()) {
    *entry = ending_threads.back();
    ending_threads.pop_back();
  }
  Task& task = *gone.own_task;
  task.own_thread = nullptr;
  give_back_thread(gone);
  drop_reference(thread, task);
}

}  // namespace

void note_ending(Thread& thread) {
  const base::Hold hold(threads_lock);
  Task& task = *thread.own_task;
  task.identity->description.finished = true;
  task.stack = {};
  task.thread_locals = {};
  ending_threads.push_back(&thread);
}

void let_go_of_thread(Thread& thread, Task& task) {
  const base::Hold hold(threads_lock);
  drop_reference(thread, task);
}

void let_go_of_ended_thread(Thread& thread, Task& task) {
  const base::Hold hold(threads_lock);
  if (task.own_thread != nullptr) reap(thread, *task.own_thread);
  drop_reference(thread, task);
}

void reap_detached_threads(Thread& thread) {
  const base::Hold hold(threads_lock);
  for (std::size_t asked = 0; asked < std::min(ending_threads.size(), ending_threads_to_ask_about);
       asked++) {
    Thread& ending = *ending_threads[next_ending_thread++ % ending_threads.size()];
    if (ending.own_task->references > 1) continue;
    if (base::system_call(SYS_tgkill, base::system_call(SYS_getpid), ending.kernel_id, 0) ==
        -ESRCH) {
      reap(thread, ending);
    }
  }
}

void drop_other_threads_after_fork() {
  Thread& self = *this_thread;
  self.kernel_id = base::system_call(SYS_gettid);
  const base::Hold hold(threads_lock);
  for (Thread* thread = first_thread(); thread != nullptr; thread = thread->next) {
    if (thread == &self || thread->own_task == nullptr) continue;
    thread->own_task->stack = {};
    thread->own_task->thread_locals = {};
    reap(self, *thread);
  }
}

}  // namespace heddle::racert
