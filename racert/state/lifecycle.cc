// The life of tasks and threads.
//
// A thread can run the program's code until its very end, so nothing of it is given up before the
// kernel says that it is gone: its joiner knows that, and for the others a later creator asks.
#include "racert/state/lifecycle.h"

#include <algorithm>
#include <cerrno>

#include "base/system_call.h"
#include "racert/shadow/address_space.h"
#include "racert/shadow/sites.h"
#include "racert/shadow/tile_lock.h"
#include "racert/state/frame_pool.h"
#include "racert/state/registry.h"
#include "racert/state/threads.h"
#include "racert/state/timeline.h"
#include "racert/state/world.h"
#include "racert/synchronization.h"

namespace heddle::racert {
namespace {

// For a thread whose stack size is unknown.
constexpr std::size_t generous_stack_size = std::size_t{1} << 30;
constexpr std::size_t ending_threads_to_ask_about = 4;

// Guards the references to the tasks of threads, and the list below.
constinit base::Lock<base::LockRank::thread_references> threads_lock;
constinit base::Vector<Thread*> ending_threads;
constinit std::size_t next_ending_thread = 0;

Task& new_task(Thread& thread, const TaskDescription& description, std::size_t stack_size) {
  Task& task = take_task(thread);
  if (description.kind != TaskKind::goroutine) task.frames = take_frames(stack_size);
  task.top_when_suspended = task.frames.data();
  identify(thread, task, description);
  // A goroutine may wait long for its first turn, and needs no slot until then.
  if (description.kind == TaskKind::thread) begin_timeline(thread, task);
  return task;
}

void pair_up(Thread& thread, Task& task) {
  thread.task = &task;
  thread.own_task = &task;
  task.own_thread = &thread;
}

void bind_calling_thread(Thread& thread) {
  thread.kernel_id = base::system_call(SYS_gettid);
  thread.key = &__heddle_thread.key;
  __heddle_thread.top = thread.task->top_when_suspended;
  __heddle_thread.shadow_flip = address_space.shadow_flip;
  publish_key(thread);
}

void destroy(Thread& thread, Task& task) {
  end_timeline(thread, task);
  if (!task.frames.empty()) give_back_frames(task.frames);
  task.thread_locals = {};
  give_back_task(thread, task);
}

// These two need the lock.
void drop_reference(Thread& thread, Task& task) {
  if (--task.references == 0) destroy(thread, task);
}

void reap(Thread& thread, Thread& gone) {
  if (Thread** entry = std::ranges::find(ending_threads, &gone); entry != ending_threads.end()) {
    *entry = ending_threads.back();
    ending_threads.pop_back();
  }
  Task& task = *gone.own_task;
  task.own_thread = nullptr;
  give_back_thread(gone);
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

void adopt_calling_thread() {
  Thread& thread = take_thread();
  pair_up(thread, new_task(thread, {.kind = TaskKind::thread}, generous_stack_size));
  bind_calling_thread(thread);
  this_thread = &thread;
}

}  // namespace

void adopt_main_thread() { adopt_calling_thread(); }

bool adopt_unknown_thread() {
  if (!is_initialized()) return false;
  const base::BlockedSignals blocked;
  if (this_thread != &unknown_thread) return true;
  stop_world();
  adopt_calling_thread();
  restart_world();
  // Whatever started this thread ordered it after something, and we cannot tell what.
  acquire_everything();
  if (host().on_unknown_thread != nullptr) host().on_unknown_thread();
  return true;
}

Task* create_task(TaskKind kind, std::size_t stack_size, Origin origin) {
  const Entry entry;
  if (!entry) return nullptr;
  Thread& thread = entry.thread();
  if (kind == TaskKind::thread) reap_detached_threads(thread);
  const TaskDescription description{.creator = entry.task().identity->description.id,
                                    .created_at = current_stack(thread, origin),
                                    .kind = kind};
  Task& task = new_task(thread, description, stack_size);
  if (kind == TaskKind::thread) {
    task.references++;
    pair_up(take_thread(), task);
  }
  tick(thread);
  return &task;
}

void lend_frames(Task* task, AddressRange memory, AddressRange stack) {
  if (task == nullptr) return;
  task->top_when_suspended = new (pointer_to(memory.begin)) abi::Frame{};
  task->stack = stack;
}

TaskId id_of(const Task* task) { return task->identity->description.id; }

void start_thread(Task* task) {
  if (task == nullptr) return;
  Thread& thread = *task->own_thread;
  if (this_thread != &unknown_thread) finish_thread();  // A signal handler came first.
  this_thread = &thread;
  const Entry entry;
  bind_calling_thread(thread);
}

void describe_stack(AddressRange stack, AddressRange thread_locals) {
  const Entry entry;
  if (!entry) return;
  entry.task().stack = stack;
  entry.task().thread_locals = thread_locals;
}

void finish_thread() {
  const Entry entry;
  if (!entry || entry.thread().key == &entry.thread().spare_key) return;
  Thread& thread = entry.thread();
  __heddle_thread.key = key_for(Stamp::unknowable);
  thread.key = &thread.spare_key;
  thread.task->hook_salt += detour;
  suspend_bias(thread);
  const base::Hold hold(threads_lock);
  Task& task = *thread.own_task;
  task.identity->description.finished = true;
  task.stack = {};
  task.thread_locals = {};
  ending_threads.push_back(&thread);
}

void join_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  Thread& thread = entry.thread();
  entry.task().learn(task->clock, Stamp::unknowable, thread.arena);
  task->last_released = task->stamp;
  const base::Hold hold(threads_lock);
  if (task->own_thread != nullptr) reap(thread, *task->own_thread);
  drop_reference(thread, *task);
}

void detach_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  if (task->identity->description.kind != TaskKind::thread) return destroy(entry.thread(), *task);
  const base::Hold hold(threads_lock);
  drop_reference(entry.thread(), *task);
}

void cancel_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  const base::Hold hold(threads_lock);
  reap(entry.thread(), *task->own_thread);
  drop_reference(entry.thread(), *task);
}

Task* current_task() {
  const Entry entry;
  return entry ? &entry.task() : nullptr;
}

void switch_to_task(Task* task) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  entry.task().top_when_suspended = __heddle_thread.top;
  entry.thread().task = task;
  if (!task->has_begun) begin_timeline(entry.thread(), *task);
  __heddle_thread.top = task->top_when_suspended;
  publish_key(entry.thread());
}

void name_task(Task* task, std::string_view name) {
  const Entry entry;
  if (!entry || task == nullptr) return;
  auto& stored = task->identity->description.name;
  stored = {};
  std::copy_n(name.begin(), std::min(name.size(), stored.size() - 1), stored.begin());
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
