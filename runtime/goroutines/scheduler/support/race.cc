// ThreadSanitizer as the race engine, through its interface for fibers.
#include "runtime/goroutines/scheduler/support/race.h"

#include <sys/mman.h>

#include "base/fatal.h"

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void* __tsan_create_fiber(unsigned flags);
[[gnu::weak]] void __tsan_destroy_fiber(void* fiber);
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void __tsan_switch_to_fiber(void* fiber, unsigned flags);
[[gnu::weak]] void __tsan_set_fiber_name(void* fiber, const char* name);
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

namespace heddle::goroutines {
namespace {

constexpr unsigned switch_without_order = 1;

void* pointer_of(Pc pc) { return reinterpret_cast<void*>(raw(pc)); }

// Its own lock annotations would object to an unlock by another goroutine, so a lock is two clocks.
const void* readers_clock(const void* lock) { return static_cast<const char*>(lock) + 1; }

class ThreadSanitizer final : public RaceObserver {
  RaceTask* create_goroutine(Pc creator, std::uint64_t& id) override {
    __tsan_func_entry(pointer_of(creator));
    void* fiber = __tsan_create_fiber(0);
    __tsan_func_exit();
    base::Text name;
    __tsan_set_fiber_name(fiber, name.append("goroutine ", id).c_str());
    return static_cast<RaceTask*>(fiber);
  }
  RaceTask* create_stand_in() override { return static_cast<RaceTask*>(__tsan_create_fiber(0)); }
  void destroy(RaceTask* task) override { __tsan_destroy_fiber(task); }
  RaceTask* current_task() override { return static_cast<RaceTask*>(__tsan_get_current_fiber()); }
  void switch_to(RaceTask* task) override { __tsan_switch_to_fiber(task, switch_without_order); }

  [[nodiscard]] std::size_t bytes_above_stack(std::size_t /*size*/) const override { return 0; }
  void give_stack(RaceTask* /*task*/, AddressRange /*stack*/) override {}
  // Only a new mapping makes it forget.
  void forget_stack(AddressRange stack) override {
    const Unobserved unobserved;
    if (mmap(pointer_to(stack.begin), stack.size, PROT_READ | PROT_WRITE,
             MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1,
             0) == MAP_FAILED) {
      base::fatal("cannot renew a goroutine's stack. Check vm.max_map_count.");
    }
  }

  void acquire(const void* clock) override { __tsan_acquire(const_cast<void*>(clock)); }
  void release(const void* clock) override { __tsan_release(const_cast<void*>(clock)); }
  void release_replacing(char* clock) override { __tsan_atomic8_store(clock, 0, __ATOMIC_RELEASE); }
  void expect_use(const void* /*clock*/) override {}
  void acquire_everything() override {}  // It has no such call.

  void lock_acquired(const void* lock, bool shared, Pc /*caller*/) override {
    acquire(lock);
    if (!shared) acquire(readers_clock(lock));
  }
  void lock_releasing(const void* lock, bool shared, Pc /*caller*/) override {
    release(shared ? readers_clock(lock) : lock);
  }
  void lock_is_new(const void* /*lock*/) override {}
  void before_blocking_lock(const void* /*lock*/, bool /*shared*/, Pc /*caller*/) override {}
  void report_bad_unlock(const void* /*lock*/, BadUnlock /*how*/, Pc /*caller*/) override {}

  void read_byte(const void* byte, Pc caller) override {
    __tsan_read1_pc(const_cast<void*>(byte), pointer_of(caller));
  }
  void write_byte(const void* byte, Pc caller) override {
    __tsan_write1_pc(const_cast<void*>(byte), pointer_of(caller));
  }
  [[nodiscard]] bool can_forget() const override { return false; }
  void forget(AddressRange /*range*/) override {}
  void ignore_races_in(AddressRange range) override {
    AnnotateBenignRaceSized("", 0, pointer_to(range.begin), range.size, "thread-local storage");
  }

  void begin_ignoring(Ignored what) override {
    AnnotateIgnoreWritesBegin("", 0);  // It covers reads too.
    if (what == Ignored::everything) AnnotateIgnoreSyncBegin("", 0);
  }
  void end_ignoring(Ignored what) override {
    if (what == Ignored::everything) AnnotateIgnoreSyncEnd("", 0);
    AnnotateIgnoreWritesEnd("", 0);
  }

  // Nothing tells whether a thread holds one of its locks.
  [[nodiscard]] bool tolerates_preemption() const override { return false; }
  bool is_busy() override { return true; }

  [[nodiscard]] std::size_t own_threads() const override { return 1; }
};

constinit ThreadSanitizer thread_sanitizer;

}  // namespace

RaceObserver& race_engine() {
  return __heddle_race_observer != nullptr ? *__heddle_race_observer() : thread_sanitizer;
}

}  // namespace heddle::goroutines
