// The calls that libraries make to describe themselves to ThreadSanitizer: the public interface of
// <sanitizer/tsan_interface.h>, and dynamic annotations.
#include <sanitizer/tsan_interface.h>

#include <algorithm>

#include "racert/faults/locks.h"
#include "racert/hooks/hooks.h"
#include "racert/memory.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"

namespace heddle::racert {
namespace {

constexpr std::size_t fiber_stack_size = 1 << 20;

// What a lock does inside is its own business, however it looks.
void enter_lock_code() {
  begin_ignoring_accesses();
  begin_ignoring_synchronization();
}

void leave_lock_code() {
  end_ignoring_synchronization();
  end_ignoring_accesses();
}

// Annotations may name anything, such as a small integer or a tagged pointer.
Address clock_name(const volatile void* pointer) {
  const Address address = address_of(pointer);
  if (is_program_memory({.begin = address, .size = 1})) return address;
  return Address{base::mix(raw(address), 0) % (1 << 16)};
}

LockMode mode_of(unsigned flags) {
  return (flags & __tsan_mutex_read_lock) != 0 ? LockMode::shared : LockMode::exclusive;
}

void switch_fiber(Task* fiber, bool ordered) {
  const Address handover = address_of(fiber);
  if (ordered) release_replacing(handover);
  switch_to_task(fiber);
  if (ordered) acquire(handover);
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void __tsan_acquire(void* addr) { acquire(clock_name(addr)); }
void __tsan_release(void* addr) { release(clock_name(addr)); }

void __tsan_mutex_create(void* addr, unsigned flags) {
  // Such a lock may be in use before its constructor runs, and after its destructor.
  if ((flags & __tsan_mutex_linker_init) == 0) lock_created(clock_name(addr), {HEDDLE_HOOK_PC});
  forget_lock_order(clock_name(addr));
}

void __tsan_mutex_destroy(void* addr, unsigned flags) {
  forget_lock_order(clock_name(addr));
  if ((flags & __tsan_mutex_linker_init) != 0) return;
  if ((flags & __tsan_mutex_not_static) != 0) lock_destroyed(clock_name(addr), {HEDDLE_HOOK_PC});
}

void __tsan_mutex_pre_lock(void* addr, unsigned flags) {
  if (holds_locks() && (flags & __tsan_mutex_try_lock) == 0) {
    check_lock_order(clock_name(addr), mode_of(flags), {HEDDLE_HOOK_PC});
  }
  enter_lock_code();
}

void __tsan_mutex_post_lock(void* addr, unsigned flags, int recursion) {
  leave_lock_code();
  if ((flags & __tsan_mutex_try_lock_failed) != 0) return;
  const LockMode mode = mode_of(flags);
  const int times = (flags & __tsan_mutex_recursive_lock) != 0 ? std::max(recursion, 1) : 1;
  for (int time = 0; time < times; time++) lock_acquired(clock_name(addr), mode, {HEDDLE_HOOK_PC});
}

int __tsan_mutex_pre_unlock(void* addr, unsigned flags) {
  const Address lock = clock_name(addr);
  check_annotated_unlock(lock, mode_of(flags), {HEDDLE_HOOK_PC});
  const unsigned times =
      (flags & __tsan_mutex_recursive_unlock) != 0 ? std::max(lock_depth(lock), 1U) : 1;
  for (unsigned time = 0; time < times; time++) lock_releasing(lock, {HEDDLE_HOOK_PC});
  enter_lock_code();
  return static_cast<int>(times);
}

void __tsan_mutex_post_unlock(void* /*addr*/, unsigned /*flags*/) { leave_lock_code(); }
void __tsan_mutex_pre_signal(void* /*addr*/, unsigned /*flags*/) { enter_lock_code(); }
void __tsan_mutex_post_signal(void* /*addr*/, unsigned /*flags*/) { leave_lock_code(); }
void __tsan_mutex_pre_divert(void* /*addr*/, unsigned /*flags*/) { leave_lock_code(); }
void __tsan_mutex_post_divert(void* /*addr*/, unsigned /*flags*/) { enter_lock_code(); }

// Tags only decorate ThreadSanitizer's reports, so any non-null value will do.
void* __tsan_external_register_tag(const char* object_type) {
  return const_cast<char*>(object_type);
}

void __tsan_external_read(void* addr, void* caller_pc, void* /*tag*/) {
  read(range_of(addr, 1), {.pc = HEDDLE_HOOK_PC, .caller = pc_of(caller_pc)});
}

void __tsan_external_write(void* addr, void* caller_pc, void* /*tag*/) {
  write(range_of(addr, 1), {.pc = HEDDLE_HOOK_PC, .caller = pc_of(caller_pc)});
}

void* __tsan_get_current_fiber() { return current_task(); }

void* __tsan_create_fiber(unsigned /*flags*/) {
  return create_task(TaskKind::fiber, fiber_stack_size, {HEDDLE_HOOK_PC});
}

void __tsan_destroy_fiber(void* fiber) {
  forget_clock(address_of(fiber));
  detach_task(static_cast<Task*>(fiber));
}

void __tsan_switch_to_fiber(void* fiber, unsigned flags) {
  switch_fiber(static_cast<Task*>(fiber), (flags & __tsan_switch_to_fiber_no_sync) == 0);
}

void __tsan_set_fiber_name(void* fiber, const char* name) {
  name_task(static_cast<Task*>(fiber), name);
}

// Each dynamic annotation begins with its file and line.
using File = const char*;
using Line = int;
using Object = const volatile void*;

void AnnotateHappensBefore(File, Line, Object object) { release(clock_name(object)); }
void AnnotateHappensAfter(File, Line, Object object) { acquire(clock_name(object)); }
void WTFAnnotateHappensBefore(File, Line, Object object) { release(clock_name(object)); }
void WTFAnnotateHappensAfter(File, Line, Object object) { acquire(clock_name(object)); }

void AnnotateRWLockCreate(File, Line, Object lock) {
  lock_created(clock_name(lock), {HEDDLE_HOOK_PC});
}

void AnnotateRWLockAcquired(File, Line, Object lock, long exclusive) {
  lock_acquired(clock_name(lock), exclusive != 0 ? LockMode::exclusive : LockMode::shared,
                {HEDDLE_HOOK_PC});
}

void AnnotateRWLockReleased(File, Line, Object lock, long exclusive) {
  check_annotated_unlock(clock_name(lock), exclusive != 0 ? LockMode::exclusive : LockMode::shared,
                         {HEDDLE_HOOK_PC});
  lock_releasing(clock_name(lock), {HEDDLE_HOOK_PC});
}

void AnnotateBenignRace(File, Line, Object object, const char* /*why*/) {
  ignore_races_in(range_of(object, 1));
}

void AnnotateBenignRaceSized(File, Line, Object object, std::size_t size, const char* /*why*/) {
  ignore_races_in(range_of(object, size));
}

void WTFAnnotateBenignRaceSized(File, Line, Object object, std::size_t size, const char* /*why*/) {
  ignore_races_in(range_of(object, size));
}

void AnnotateIgnoreReadsBegin(File, Line) { begin_ignoring_accesses(); }
void AnnotateIgnoreReadsEnd(File, Line) { end_ignoring_accesses(); }
void AnnotateIgnoreWritesBegin(File, Line) { begin_ignoring_accesses(); }
void AnnotateIgnoreWritesEnd(File, Line) { end_ignoring_accesses(); }
void AnnotateIgnoreSyncBegin(File, Line) { begin_ignoring_synchronization(); }
void AnnotateIgnoreSyncEnd(File, Line) { end_ignoring_synchronization(); }
void AnnotateNewMemory(File, Line, Object object, std::size_t size) {
  forget(range_of(object, size));
}
void AnnotateThreadName(File, Line, const char* name) { name_task(current_task(), name); }

int RunningOnValgrind() { return 0; }
double ValgrindSlowdown() { return 10; }

const char* ThreadSanitizerQuery(const char* query) {
  return std::string_view(query) == "pure_happens_before" ? "1" : "0";
}

}  // extern "C"
#pragma GCC visibility pop

}  // namespace heddle::racert
