// The calls that libraries make to describe themselves to ThreadSanitizer: the public interface of
// <sanitizer/tsan_interface.h>, and dynamic annotations.
#include <sanitizer/tsan_interface.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <optional>
#include <utility>

#include "racert/faults/ignoring.h"
#include "racert/faults/locks.h"
#include "racert/hooks/hooks.h"
#include "racert/memory.h"
#include "racert/report/checking.h"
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

// What each lock was created with, by a hash of its address. A collision can only hide a fault.
struct Creation {
  std::atomic<std::uint16_t> tag;
  std::atomic<std::uint16_t> flags;
};

constexpr unsigned lasting_flags =
    __tsan_mutex_linker_init | __tsan_mutex_write_reentrant | __tsan_mutex_not_static;

std::pair<Creation&, std::uint16_t> creation_of(Address lock) {
  static constinit std::array<Creation, 1 << 16> creations{};
  const std::uint64_t hash = base::mix(raw(lock), 0);
  return {creations[hash % creations.size()], (hash >> 48) | 1};
}

std::optional<unsigned> flags_at_creation(Address lock) {
  const auto [creation, tag] = creation_of(lock);
  return creation.tag == tag ? std::optional<unsigned>(creation.flags) : std::nullopt;
}

void create_lock(Address lock, unsigned flags, Origin origin) {
  const auto [creation, tag] = creation_of(lock);
  creation.flags = flags & lasting_flags;
  creation.tag = tag;
  // Such a lock may be in use before its constructor runs, and after its destructor.
  if ((flags & __tsan_mutex_linker_init) == 0) lock_created(lock, origin);
  forget_lock_order(lock);
}

// With `not_static`, only a lock that was created with that flag ends. Any other is a global that
// was initialized as a constant.
void destroy_lock(Address lock, unsigned flags, Origin origin) {
  const unsigned created_with = flags_at_creation(lock).value_or(0);
  forget_lock_order(lock);
  if (((flags | created_with) & __tsan_mutex_linker_init) != 0 ||
      (flags & ~created_with & __tsan_mutex_not_static) != 0) {
    return;
  }
  if (note_annotated_holder(lock, false) || lock_depth(lock) > 0) {
    report_misuse(Misuse::destroy_while_locked, lock, origin);
  }
  creation_of(lock).first.tag = 0;
  lock_destroyed(lock, origin);
}

void take_lock(Address lock, unsigned flags, Origin origin) {
  const LockMode mode = mode_of(flags);
  const std::optional<LockUse> own = find_held_lock(lock);
  if (own && own->mode == LockMode::exclusive && are_holders_known(lock)) {
    const unsigned all_flags =
        flags | flags_at_creation(lock).value_or(__tsan_mutex_write_reentrant);
    if (mode == LockMode::shared ||
        (all_flags & (__tsan_mutex_write_reentrant | __tsan_mutex_recursive_lock)) == 0) {
      report_misuse(Misuse::double_lock, lock, origin);
    }
  }
  lock_acquired(lock, mode, origin);
  if (note_annotated_holder(lock, mode == LockMode::exclusive) && !own && are_holders_known(lock)) {
    report_misuse(Misuse::lock_of_anothers, lock, origin);
    doubt_holders(lock);
  }
}

void begin_ignoring(void (*begin)(), Origin origin) {
  open_annotation(origin);
  begin();
}

void end_ignoring(void (*end)(), Origin origin) {
  if (close_annotation(origin)) end();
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
  create_lock(clock_name(addr), flags, {HEDDLE_HOOK_PC});
}

void __tsan_mutex_destroy(void* addr, unsigned flags) {
  destroy_lock(clock_name(addr), flags, {HEDDLE_HOOK_PC});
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
  const int times = (flags & __tsan_mutex_recursive_lock) != 0 ? std::max(recursion, 1) : 1;
  for (int time = 0; time < times; time++) take_lock(clock_name(addr), flags, {HEDDLE_HOOK_PC});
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

void __tsan_check_no_mutexes_held() {
  Address held{};
  for_each_held_lock([&](const LockUse& use) { held = use.lock; });
  if (held != Address{}) report_misuse(Misuse::held_where_none_may_be, held, {HEDDLE_HOOK_PC});
}

void __tsan_ignore_thread_begin() { begin_ignoring(begin_ignoring_accesses, {HEDDLE_HOOK_PC}); }
void __tsan_ignore_thread_end() { end_ignoring(end_ignoring_accesses, {HEDDLE_HOOK_PC}); }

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

// Each dynamic annotation begins with its file and line. An option turns them all off.
#define HEDDLE_ANNOTATION(name, parameters, action)                        \
  void name(const char* /*file*/, int /*line*/ HEDDLE_UNWRAP parameters) { \
    [[maybe_unused]] const Origin origin{HEDDLE_HOOK_PC};                  \
    if (checking.enable_annotations) action;                               \
  }                                                                        \
  static_assert(true)
#define HEDDLE_UNWRAP(...) __VA_OPT__(, ) __VA_ARGS__

using Object = const volatile void*;

// These locks have no flags, and a thread may take one again.
static unsigned flags_for(long exclusive) {
  return __tsan_mutex_write_reentrant | (exclusive != 0 ? 0 : __tsan_mutex_read_lock);
}

HEDDLE_ANNOTATION(AnnotateHappensBefore, (Object object), release(clock_name(object)));
HEDDLE_ANNOTATION(AnnotateHappensAfter, (Object object), acquire(clock_name(object)));
HEDDLE_ANNOTATION(WTFAnnotateHappensBefore, (Object object), release(clock_name(object)));
HEDDLE_ANNOTATION(WTFAnnotateHappensAfter, (Object object), acquire(clock_name(object)));

HEDDLE_ANNOTATION(AnnotateRWLockCreate, (Object lock), create_lock(clock_name(lock), 0, origin));
HEDDLE_ANNOTATION(AnnotateRWLockCreateStatic, (Object lock),
                  create_lock(clock_name(lock), __tsan_mutex_linker_init, origin));
HEDDLE_ANNOTATION(AnnotateRWLockDestroy, (Object lock), destroy_lock(clock_name(lock), 0, origin));
HEDDLE_ANNOTATION(AnnotateRWLockAcquired, (Object lock, long exclusive),
                  take_lock(clock_name(lock), flags_for(exclusive), origin));
HEDDLE_ANNOTATION(AnnotateRWLockReleased, (Object lock, long exclusive),
                  (check_annotated_unlock(clock_name(lock), mode_of(flags_for(exclusive)), origin),
                   lock_releasing(clock_name(lock), origin)));

HEDDLE_ANNOTATION(AnnotateBenignRace, (Object object, const char* /*why*/),
                  ignore_races_in(range_of(object, 1)));
HEDDLE_ANNOTATION(AnnotateBenignRaceSized, (Object object, std::size_t size, const char* /*why*/),
                  ignore_races_in(range_of(object, size)));
HEDDLE_ANNOTATION(WTFAnnotateBenignRaceSized,
                  (Object object, std::size_t size, const char* /*why*/),
                  ignore_races_in(range_of(object, size)));

HEDDLE_ANNOTATION(AnnotateIgnoreReadsBegin, (), begin_ignoring(begin_ignoring_accesses, origin));
HEDDLE_ANNOTATION(AnnotateIgnoreReadsEnd, (), end_ignoring(end_ignoring_accesses, origin));
HEDDLE_ANNOTATION(AnnotateIgnoreWritesBegin, (), begin_ignoring(begin_ignoring_accesses, origin));
HEDDLE_ANNOTATION(AnnotateIgnoreWritesEnd, (), end_ignoring(end_ignoring_accesses, origin));
HEDDLE_ANNOTATION(AnnotateIgnoreSyncBegin, (),
                  begin_ignoring(begin_ignoring_synchronization, origin));
HEDDLE_ANNOTATION(AnnotateIgnoreSyncEnd, (), end_ignoring(end_ignoring_synchronization, origin));

HEDDLE_ANNOTATION(AnnotateNewMemory, (Object object, std::size_t size),
                  forget(range_of(object, size)));
HEDDLE_ANNOTATION(AnnotateThreadName, (const char* name), name_task(current_task(), name));

int RunningOnValgrind() { return 0; }
double ValgrindSlowdown() { return 10; }

const char* ThreadSanitizerQuery(const char* query) {
  return std::string_view(query) == "pure_happens_before" ? "1" : "0";
}

}  // extern "C"
#pragma GCC visibility pop

}  // namespace heddle::racert
