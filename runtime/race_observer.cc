// Heddle's own engine, as the goroutine runtime sees it.
#include "runtime/race_observer.h"

#include "racert/engine.h"
#include "racert/faults/locks.h"
#include "racert/memory.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"

namespace heddle::runtime {
namespace {

constexpr std::size_t stand_in_stack_size = 1 << 20;

racert::Task* unwrap(RaceTask* task) { return reinterpret_cast<racert::Task*>(task); }
RaceTask* wrap(racert::Task* task) { return reinterpret_cast<RaceTask*>(task); }

racert::LockMode mode_of(bool shared) {
  return shared ? racert::LockMode::shared : racert::LockMode::exclusive;
}

class Engine final : public RaceObserver {
  RaceTask* create_goroutine(Pc creator, std::uint64_t& id) override {
    racert::Task* task = racert::create_task(racert::TaskKind::goroutine, 0, {creator});
    if (task != nullptr) id = static_cast<std::uint64_t>(racert::id_of(task));
    return wrap(task);
  }
  RaceTask* create_stand_in() override {
    return wrap(racert::create_task(racert::TaskKind::fiber, stand_in_stack_size, {}));
  }
  void destroy(RaceTask* task) override { racert::detach_task(unwrap(task)); }
  RaceTask* current_task() override { return wrap(racert::current_task()); }
  void switch_to(RaceTask* task) override { racert::switch_to_task(unwrap(task)); }

  [[nodiscard]] std::size_t bytes_above_stack(std::size_t stack_size) const override {
    return static_cast<std::size_t>(racert::frame_bytes_per_stack_byte * stack_size);
  }
  void give_stack(RaceTask* task, AddressRange stack) override {
    racert::lend_frames(unwrap(task), {stack.end(), bytes_above_stack(stack.size)}, stack);
  }
  void forget_stack(AddressRange stack) override { racert::forget(stack); }

  void acquire(const void* clock) override { racert::acquire(address_of(clock)); }
  void release(const void* clock) override { racert::release(address_of(clock)); }
  void release_replacing(char* clock) override { racert::release_replacing(address_of(clock)); }
  void expect_use(const void* clock) override { racert::prefetch_clock(address_of(clock)); }
  void acquire_everything() override { racert::acquire_everything(); }

  void lock_acquired(const void* lock, bool shared, Pc caller) override {
    racert::lock_acquired(address_of(lock), mode_of(shared), {caller});
  }
  void lock_releasing(const void* lock, bool /*shared*/, Pc caller) override {
    if (!racert::lock_releasing(address_of(lock), {caller}))
      racert::doubt_holders(address_of(lock));
  }
  void lock_is_new(const void* lock) override { racert::forget_lock_order(address_of(lock)); }
  void before_blocking_lock(const void* lock, bool shared, Pc caller) override {
    if (racert::holds_locks())
      racert::check_lock_order(address_of(lock), mode_of(shared), {caller});
  }
  void report_bad_unlock(const void* lock, BadUnlock how, Pc caller) override {
    using enum racert::Misuse;
    constexpr std::array misuses{unlock_of_unlocked, shared_unlock_of_exclusive,
                                 exclusive_unlock_of_shared};
    racert::report_misuse(misuses[static_cast<std::size_t>(how)], address_of(lock), {caller});
  }

  void read_byte(const void* byte, Pc caller) override {
    racert::read(range_of(byte, 1), {caller});
  }
  void write_byte(const void* byte, Pc caller) override {
    racert::write(range_of(byte, 1), {caller});
  }
  [[nodiscard]] bool can_forget() const override { return true; }
  void forget(AddressRange range) override { racert::forget(range); }
  void ignore_races_in(AddressRange range) override { racert::ignore_races_in(range); }

  void begin_ignoring(Ignored what) override {
    racert::begin_ignoring_accesses();
    if (what == Ignored::everything) racert::begin_ignoring_synchronization();
  }
  void end_ignoring(Ignored what) override {
    if (what == Ignored::everything) racert::end_ignoring_synchronization();
    racert::end_ignoring_accesses();
  }

  [[nodiscard]] bool tolerates_preemption() const override { return true; }
  bool is_busy() override { return racert::is_busy(); }

  [[nodiscard]] std::size_t own_threads() const override { return 0; }
};

constinit Engine engine;

}  // namespace
}  // namespace heddle::runtime

heddle::runtime::RaceObserver* __heddle_race_observer() { return &heddle::runtime::engine; }
