// The monitor, and whoever closes the gate, ask something of a worker by setting its flags under
// the worker's lock, `attention` among them. Only the worker clears them, under that lock, before
// it acts. It looks at `attention` whenever it leaves the runtime, and in the handler of the
// signal, which does nothing inside the runtime. So a request that the handler passes over is met
// on the way out, and one that comes during attend() makes it go round again. Inside an observer
// the handler sets the timer anew.
//
// A preempted goroutine's worker is on the held list until another takes it off to pass it a
// processor, or it withdraws by itself. Both happen under the lists' lock, so only one of them
// does.
#include "runtime/goroutines/scheduler/running/preemption.h"

#include <link.h>

#include "base/lock.h"
#include "base/system_call.h"
#include "runtime/events/goroutines.h"
#include "runtime/events/waits.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/running/switching.h"
#include "runtime/goroutines/scheduler/running/turns.h"
#include "runtime/goroutines/scheduler/state/announcements.h"
#include "runtime/goroutines/scheduler/state/processor.h"
#include "runtime/goroutines/scheduler/support/signals.h"

namespace heddle::goroutines {
namespace {

// In a signal's value, to tell it from the program's own SIGURG.
constexpr int own_signal_mark = 0x4865'6401;

constexpr Nanoseconds stall_time = 100 * millisecond;

constinit ChainedHandler previous_handler;
constinit AddressRange libc_code;

void arm_cpu_timer(const Worker& worker) {
  // The kernel looks at it once in each of its ticks.
  const itimerspec soon{.it_interval = {}, .it_value = to_timespec(100 * microsecond)};
  const int timer = worker.cpu_timer;
  if (timer >= 0) base::system_call(SYS_timer_settime, timer, 0, &soon, nullptr);
}

void on_signal(int signal, siginfo_t* information, void* context) {
  if (information->si_code >= 0 || information->si_code == SI_TKILL ||
      information->si_value.sival_int != own_signal_mark) {
    previous_handler.call(signal, information, context);
    return;
  }
  Worker* worker = this_worker();
  if (worker == nullptr || worker->depth > 0 || !worker->attention) return;
  const Pc pc = interrupted_pc(*static_cast<ucontext_t*>(context));
  if (worker->may_finish_in_libc && libc_code.contains(Address{raw(pc)})) return;
  if (events::is_inside_observer()) {
    arm_cpu_timer(*worker);
    return;
  }
  attend(*worker);
}

// The fewest switches that any processor has made since `seen` was filled.
std::uint64_t least_progress(std::span<std::uint64_t> seen) {
  std::uint64_t least = UINT64_MAX;
  for (const Processor* processor : all_processors().first(seen.size())) {
    const std::uint64_t switches = processor->switches;
    least = std::min(least, switches - std::exchange(seen[processor->index], switches));
  }
  return least;
}

// A held thread may own a lock that the runtime itself needs, such as malloc's inside
// pthread_create. So when a processor stands still, the thread runs a little without one.
void wait_for_turn(Worker& worker) {
  std::array<std::uint64_t, most_processors> seen;
  const std::span watched(seen.data(), census.max_procs);
  std::ranges::fill(watched, 0);
  least_progress(watched);
  while (!worker.wake.wait(now() + stall_time)) {
    if (least_progress(watched) == 0 && withdraw_held_worker(worker)) return;
  }
}

// Every goroutine that is preempted, or has lost its processor in a system call, waits here.
void hold(Worker& worker, Instant until) {
  HEDDLE_DEBUG_CHECK(worker.depth == 1 && worker.kind == Worker::Kind::runs_goroutines);
  Goroutine& self = *worker.current;
  Worker* const binding = std::exchange(self.bound_worker, &worker);
  change_state(self, State::running, State::preempted);
  if (events::is_schedule_observed()) announce::ended_turn(worker);
  if (worker.processor != nullptr) release_processor(worker);
  hold_worker(worker, until);
  wake_processor();
  wait_with_thread(worker, wait_for_turn);
  change_state(self, State::preempted, State::running);
  if (events::is_schedule_observed()) announce::began_turn(worker);
  self.bound_worker = binding;
}

void do_what_is_asked(Worker& worker) {
  bool must_yield = false;
  {
    const base::Hold hold(worker.lock);
    worker.attention = false;
    must_yield = worker.must_yield && worker.processor != nullptr &&
                 worker.processor->switches == worker.yield_at_switch;
    worker.must_yield = false;
    worker.may_finish_in_libc = false;
  }
  if (is_gate_closed_to(worker)) wait_with_thread(worker, wait_at_gate);
  if (must_yield) {
    hold(worker, now() + time_slice);
  } else if (worker.processor == nullptr && worker.blocking_regions == 0) {
    if (!try_take_idle_processor(worker)) {
      hold(worker, Instant::long_ago);
    } else if (events::is_schedule_observed()) {
      announce::began_turn(worker);
    }
  }
}

}  // namespace

void attend(Worker& worker) {
  if (worker.depth > 0) return;
  do {
    set_depth(worker, 1);
    do_what_is_asked(worker);
    set_depth(worker, 0);
  } while (worker.attention);
  if (worker.processor == nullptr && worker.blocking_regions == 0) {
    worker.attention = true;
    arm_cpu_timer(worker);
  }
}

void install_preemption_handler() {
  if (!events::tolerates_preemption()) return;
  dl_iterate_phdr(
      [](dl_phdr_info* module, std::size_t /*size*/, void* /*data*/) {
        for (const auto& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
          const AddressRange range{Address{module->dlpi_addr + segment.p_vaddr}, segment.p_memsz};
          if (range.contains(address_of(reinterpret_cast<void*>(&__sigaction)))) libc_code = range;
        }
        return 0;
      },
      nullptr);
  previous_handler.replace(SIGURG, on_signal);
}

void create_cpu_timer(Worker& worker) {
  if (!events::tolerates_preemption() || settings().no_signal_preemption) return;
  sigevent event{};
  event.sigev_value.sival_int = own_signal_mark;
  event.sigev_signo = SIGURG;
  event.sigev_notify = SIGEV_THREAD_ID;
  event._sigev_un._tid = worker.thread_id;
  int timer = -1;
  base::system_call(SYS_timer_create, CLOCK_THREAD_CPUTIME_ID, &event, &timer);
  worker.cpu_timer = timer;
}

void delete_cpu_timer(Worker& worker) {
  const base::Hold hold(worker.lock);
  if (worker.cpu_timer >= 0) base::system_call(SYS_timer_delete, int{worker.cpu_timer});
  worker.cpu_timer = -1;
  worker.attention = false;
}

void request_yield(Worker& worker, std::uint64_t switches) {
  const base::Hold hold(worker.lock);
  if (worker.processor == nullptr || (worker.must_yield && worker.yield_at_switch == switches)) {
    return;
  }
  worker.yield_at_switch = switches;
  worker.must_yield = true;
  worker.attention = true;
  arm_cpu_timer(worker);
}

bool retake(Worker& worker, Processor& processor) {
  const base::Hold hold(worker.lock);
  if (worker.processor != &processor) return false;
  worker.attention = true;
  base::process_barrier();
  if (worker.depth > 0 || worker.processor != &processor) return false;
  if (events::is_schedule_observed()) announce::stalled(worker);
  // The goroutine may be blocked on a lock that a held one owns.
  if (Worker* held = is_retired(processor) ? nullptr : take_held_worker(Instant::never)) {
    pass_processor(worker, *held);
  } else {
    hand_off_processor(worker);
  }
  arm_cpu_timer(worker);
  return true;
}

void send_to_gate(Worker& worker, Patience patience) {
  {
    const base::Hold hold(worker.lock);
    worker.attention = true;
    worker.may_finish_in_libc = patience == Patience::patient;
  }
  if (!events::tolerates_preemption() || !is_handled_by(SIGURG, on_signal)) return;
  siginfo_t information{};
  information.si_signo = SIGURG;
  information.si_code = SI_QUEUE;
  information.si_value.sival_int = own_signal_mark;
  base::system_call(SYS_rt_tgsigqueueinfo, base::system_call(SYS_getpid), int{worker.thread_id},
                    SIGURG, &information);
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

// The count is the thread's, so the goroutine stays with it.
void begin_blocking() noexcept {
  const Scope scope;
  Worker& worker = *this_worker();
  if (turns::are_in_use()) turns::pass_on(*worker.current);
  if (worker.current->is_thread) return;
  lock_os_thread();
  worker.blocking_regions += 1;
  events::blocking_call_began(events::WaitReason::system_call);
  if (worker.processor != nullptr) hand_off_processor(worker);
}

void end_blocking() noexcept {
  const Scope scope;
  Worker& worker = *this_worker();
  if (worker.current->is_thread) return;
  unlock_os_thread();
  worker.blocking_regions -= 1;
  events::blocking_call_ended();
  worker.attention = true;
}

}  // namespace heddle::detail
