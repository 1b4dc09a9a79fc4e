#include "runtime/events/link/thread_sanitizer.h"

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <optional>

#include "base/fatal.h"
#include "base/text.h"
#include "runtime/events/accesses.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
[[gnu::weak]] void __tsan_destroy_fiber(void* fiber);
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);
[[gnu::weak]] void __tsan_set_fiber_name(void* fiber, const char* name);
[[gnu::weak]] void __tsan_acquire(void* address);
[[gnu::weak]] void __tsan_release(void* address);
[[gnu::weak]] void __tsan_atomic8_store(volatile void* address, unsigned char value, int order);
[[gnu::weak]] void __tsan_read1_pc(void* address, void* pc);
[[gnu::weak]] void __tsan_write1_pc(void* address, void* pc);
[[gnu::weak]] void __tsan_func_entry(void* pc);
[[gnu::weak]] void __tsan_func_exit();
[[gnu::weak]] void AnnotateBenignRaceSized(const char* file, int line, const volatile void* memory,
                                           std::size_t size, const char* why);
[[gnu::weak]] void AnnotateIgnoreWritesBegin(const char* file, int line);
[[gnu::weak]] void AnnotateIgnoreWritesEnd(const char* file, int line);
[[gnu::weak]] void AnnotateIgnoreSyncBegin(const char* file, int line);
[[gnu::weak]] void AnnotateIgnoreSyncEnd(const char* file, int line);
}
#pragma GCC visibility pop

namespace heddle::runtime::events {
namespace {

void* pointer_of(Pc pc) { return reinterpret_cast<void*>(raw(pc)); }

// For what it has no call for.
template <class... Arguments>
void nothing(Arguments... /*arguments*/) {}

template <class Result, class... Arguments>
Result none(Arguments... /*arguments*/) {
  return {};
}

Task* create_fiber() { return static_cast<Task*>(__tsan_create_fiber(0)); }
void destroy_fiber(Task* task) { __tsan_destroy_fiber(task); }
Task* current_fiber() { return static_cast<Task*>(__tsan_get_current_fiber()); }

void switch_to_fiber(Task* task) {
  constexpr unsigned without_order = 1;
  __tsan_switch_to_fiber(task, without_order);
}

Task* create_named_fiber(Pc creator, std::uint64_t& id) {
  __tsan_func_entry(pointer_of(creator));
  Task* fiber = create_fiber();
  __tsan_func_exit();
  base::Text name;
  __tsan_set_fiber_name(fiber, name.append("goroutine ", id).c_str());
  return fiber;
}

// Only a new mapping makes it forget.
void renew_stack(AddressRange stack) {
  const Unobserved unobserved;
  if (mmap(pointer_to(stack.begin), stack.size, PROT_READ | PROT_WRITE,
           MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1,
           0) == MAP_FAILED) {
    base::fatal("cannot renew a goroutine's stack. Check vm.max_map_count.");
  }
}

void acquire_clock(Address clock) { __tsan_acquire(pointer_to(clock)); }
void release_clock(Address clock) { __tsan_release(pointer_to(clock)); }
void store_clock(Address clock) { __tsan_atomic8_store(pointer_to(clock), 0, __ATOMIC_RELEASE); }

// Its own lock annotations would object to an unlock by another goroutine, so a lock is two clocks.
Address readers_clock(Address lock) { return lock + 1; }

void acquire_lock(Address lock, LockMode mode, Origin /*origin*/) {
  acquire_clock(lock);
  if (mode == LockMode::exclusive) acquire_clock(readers_clock(lock));
}

bool release_lock(Address lock, LockMode mode, Origin /*origin*/) {
  release_clock(mode == LockMode::shared ? readers_clock(lock) : lock);
  return true;
}

template <auto& access_byte>
void access_bytes(AddressRange range, Origin origin) {
  for (Address byte = range.begin; byte < range.end(); byte = byte + 1) {
    access_byte(pointer_to(byte), pointer_of(origin.pc));
  }
}

void excuse(AddressRange range) {
  AnnotateBenignRaceSized("", 0, pointer_to(range.begin), range.size, "thread-local storage");
}

template <auto& annotation>
void annotate() {
  annotation("", 0);
}

// Nothing tells whether a thread holds one of its locks.
bool may_be_busy() { return true; }

}  // namespace

constinit const RaceEngine thread_sanitizer{
    .create_goroutine = create_named_fiber,
    .create_stand_in = create_fiber,
    .detach_task = destroy_fiber,
    .current_task = current_fiber,
    .switch_to_task = switch_to_fiber,
    .bytes_above_stack = none,
    .give_stack = nothing,
    .forget_stack = renew_stack,
    .acquire = acquire_clock,
    .release = release_clock,
    .release_replacing = store_clock,
    .prefetch_clock = nothing,
    .forget_clock = nothing,
    .acquire_everything = nothing,
    .lock_created = nothing,
    .lock_destroyed = nothing,
    .lock_acquired = acquire_lock,
    .lock_releasing = release_lock,
    .holds_locks = none,
    .check_lock_order = none,
    .forget_lock_order = nothing,
    .doubt_holders = nothing,
    .report_misuse = nothing,
    .read = access_bytes<__tsan_read1_pc>,
    .write = access_bytes<__tsan_write1_pc>,
    .forget = nothing,
    .ignore_races_in = excuse,
    .begin_ignoring_accesses = annotate<AnnotateIgnoreWritesBegin>,  // It covers reads too.
    .end_ignoring_accesses = annotate<AnnotateIgnoreWritesEnd>,
    .begin_ignoring_synchronization = annotate<AnnotateIgnoreSyncBegin>,
    .end_ignoring_synchronization = annotate<AnnotateIgnoreSyncEnd>,
    .is_busy = may_be_busy,
    .can_forget = false,
    .tolerates_preemption = false,
    .own_threads = 1,
};

}  // namespace heddle::runtime::events
