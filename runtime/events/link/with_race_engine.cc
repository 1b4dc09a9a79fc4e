// The observers of a race build.
#include <cstddef>
#include <cstdint>

#include "racert/engine.h"
#include "racert/faults/locks.h"
#include "racert/memory.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"
#include "runtime/events/link/exported.h"
#include "runtime/events/link/linked.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {
namespace {

Task* create_goroutine(Pc creator, std::uint64_t& id) {
  Task* task = racert::create_task(racert::TaskKind::goroutine, 0, {creator});
  if (task != nullptr) id = static_cast<std::uint64_t>(racert::id_of(task));
  return task;
}

Task* create_stand_in() {
  constexpr std::size_t stack_size = 1 << 20;
  return racert::create_task(racert::TaskKind::fiber, stack_size, {});
}

std::size_t bytes_above_stack(std::size_t stack_size) {
  return static_cast<std::size_t>(racert::frame_bytes_per_stack_byte * stack_size);
}

void give_stack(Task* task, AddressRange stack) {
  racert::lend_frames(task, {stack.end(), bytes_above_stack(stack.size)}, stack);
}

// The engine remembers the mode.
bool lock_releasing(Address lock, LockMode /*mode*/, Origin origin) {
  return racert::lock_releasing(lock, origin);
}

constexpr RaceEngine engine{
    .create_goroutine = create_goroutine,
    .create_stand_in = create_stand_in,
    .detach_task = racert::detach_task,
    .current_task = racert::current_task,
    .switch_to_task = racert::switch_to_task,
    .bytes_above_stack = bytes_above_stack,
    .give_stack = give_stack,
    .forget_stack = racert::forget,
    .acquire = racert::acquire,
    .release = racert::release,
    .release_replacing = racert::release_replacing,
    .prefetch_clock = racert::prefetch_clock,
    .forget_clock = racert::forget_clock,
    .acquire_everything = racert::acquire_everything,
    .lock_created = racert::lock_created,
    .lock_destroyed = racert::lock_destroyed,
    .lock_acquired = racert::lock_acquired,
    .lock_releasing = lock_releasing,
    .holds_locks = racert::holds_locks,
    .check_lock_order = racert::check_lock_order,
    .forget_lock_order = racert::forget_lock_order,
    .doubt_holders = racert::doubt_holders,
    .report_misuse = racert::report_misuse,
    .read = racert::read,
    .write = racert::write,
    .forget = racert::forget,
    .ignore_races_in = racert::ignore_races_in,
    .begin_ignoring_accesses = racert::begin_ignoring_accesses,
    .end_ignoring_accesses = racert::end_ignoring_accesses,
    .begin_ignoring_synchronization = racert::begin_ignoring_synchronization,
    .end_ignoring_synchronization = racert::end_ignoring_synchronization,
    .is_busy = racert::is_busy,
    .can_forget = true,
    .tolerates_preemption = true,
    .own_threads = 0,
};

constexpr Observers linked = linked_observers(&engine);

}  // namespace

bool checks_races() { return true; }
const RaceEngine& race_engine() { return engine; }
const Observers* observers() { return &linked; }

}  // namespace heddle::runtime::events

constinit const heddle::events::Observers __heddle_observers_1 = heddle::events::linked;
