#include "racert/lifecycle/threads.h"

#include "base/system_call.h"
#include "racert/faults/ignoring.h"
#include "racert/layout/address_space.h"
#include "racert/libraries/crossing.h"
#include "racert/lifecycle/host.h"
#include "racert/lifecycle/reaping.h"
#include "racert/lifecycle/task_resources.h"
#include "racert/state/thread_pool.h"
#include "racert/state/upcalls.h"
#include "racert/state/world.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"

namespace heddle::racert {
namespace {

// For a thread whose stack size is unknown.
constexpr std::size_t generous_stack_size = std::size_t{1} << 30;

void bind_calling_thread(Thread& thread) {
  thread.kernel_id = base::system_call(SYS_gettid);
  thread.key = &__heddle_thread.key;
  __heddle_thread.top = thread.task->top_when_suspended;
  __heddle_thread.shadow_flip = address_space.shadow_flip;
  publish_key(thread);
}

void adopt_calling_thread() {
  Thread& thread = take_thread();
  pair_up(thread, new_task(thread, {.kind = TaskKind::thread}, generous_stack_size));
  bind_calling_thread(thread);
  this_thread = &thread;
}

}  // namespace

void adopt_main_thread() {
  adopt_calling_thread();
  // The host stands in for its creator, since the program may join or detach this thread too.
  this_thread->own_task->references++;
}

bool adopt_unknown_thread() {
  if (!is_initialized()) return false;
  const base::BlockedSignals blocked;
  if (this_thread != &unknown_thread) return true;
  stop_world();
  adopt_calling_thread();
  restart_world();
  // Whatever started this thread ordered it after something, and we cannot tell what.
  acquire_everything();
  if (host.on_unknown_thread != nullptr) host.on_unknown_thread();
  return true;
}

void start_thread(Task* task) {
  if (task == nullptr) return;
  Thread& thread = *task->own_thread;
  if (this_thread != &unknown_thread) finish_thread();  // A signal handler came first.
  this_thread = &thread;
  const Entry entry;
  bind_calling_thread(thread);
}

void finish_thread() {
  check_annotations_ended();
  const Entry entry;
  if (!entry || entry.thread().key == &entry.thread().spare_key) return;
  Thread& thread = entry.thread();
  exit_if_in_library(thread);
  __heddle_thread.key = key_for(Stamp::unknowable);
  thread.key = &thread.spare_key;
  thread.task->hook_salt += detour;
  note_ending(thread);
}

}  // namespace heddle::racert
