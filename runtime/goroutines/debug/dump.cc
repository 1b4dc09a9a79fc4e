// One thread at a time dumps, under `dump_lock`. It closes the gate, so a goroutine whose context
// it finds stays off its stack until the gate opens. Goroutines stand still only while their stacks
// are walked. Names are looked up afterwards.
#include "runtime/goroutines/debug/dump.h"

#include <algorithm>

#include "base/file.h"
#include "base/system_call.h"
#include "base/vector.h"
#include "runtime/events/accesses.h"
#include "runtime/goroutines/debug/ancestry.h"
#include "runtime/goroutines/debug/traceback.h"
#include "runtime/goroutines/scheduler/process/exit.h"
#include "runtime/goroutines/scheduler/running/scope.h"
#include "runtime/goroutines/scheduler/state/gate.h"
#include "runtime/goroutines/scheduler/state/phase.h"

namespace heddle::goroutines {
namespace {

struct Snapshot {
  const Goroutine* record;
  GoroutineId id;
  GoroutineId creator;
  Pc created_at;
  Nanoseconds waited;
  base::StackId stack;
  State state;
  WaitReason reason;
  bool is_thread;
  bool has_no_processor;
};

constinit base::Lock<base::LockRank::goroutine_dump> dump_lock;

bool is_calling(const Goroutine& goroutine) {
  const Worker* worker = this_worker();
  return worker != nullptr && worker->current == &goroutine;
}

Snapshot take_snapshot(const Goroutine& goroutine, Instant time) {
  Snapshot snapshot{.record = &goroutine,
                    .id = goroutine.id,
                    .creator = goroutine.creator,
                    .created_at = goroutine.created_at,
                    .waited = time - goroutine.waiting_since,
                    .stack = base::StackId::empty,
                    .state = goroutine.state,
                    .reason = goroutine.wait_reason,
                    .is_thread = goroutine.is_thread,
                    .has_no_processor = false};
  if (const Context* context = goroutine.context) {
    snapshot.stack = capture_stack(*context);
  } else if (is_calling(goroutine)) {
    snapshot.stack = capture_own_stack();
  }
  if (snapshot.state != State::running || is_calling(goroutine)) return snapshot;
  for (const Worker* worker = first_worker(); worker != nullptr; worker = worker->next) {
    if (worker->current == &goroutine && worker->kind == Worker::Kind::runs_goroutines) {
      snapshot.has_no_processor = worker->processor == nullptr;
    }
  }
  return snapshot;
}

// Threads first, and then goroutines by number. The gate is closed.
base::Vector<Snapshot> take_snapshots() {
  base::Vector<Snapshot> snapshots;
  const Instant time = now();
  for_each_goroutine(
      [&](const Goroutine& each) { snapshots.push_back(take_snapshot(each, time)); });
  std::ranges::sort(snapshots, {},
                    [](const Snapshot& each) { return std::pair(!each.is_thread, each.id); });
  return snapshots;
}

void append_duration(base::Text& text, Nanoseconds time) {
  constexpr Nanoseconds minute = 60 * second;
  if (time >= 2 * minute) {
    text.append(time / minute, " minutes");
  } else if (time >= 2 * second) {
    text.append(time / second, " s");
  } else {
    text.append(std::max<Nanoseconds>(time, 0) / millisecond, " ms");
  }
}

void append_snapshot(base::Text& text, const Snapshot& snapshot) {
  const auto id = static_cast<long>(snapshot.id);
  text.append(snapshot.is_thread ? "thread " : "goroutine ", id);
  if (snapshot.is_thread && id == base::system_call(SYS_getpid)) text.append(" (main)");
  text.append(" [", snapshot.has_no_processor ? "syscall"
                                              : describe_state(snapshot.state, snapshot.reason));
  if (snapshot.state == State::waiting) append_duration(text.append(", "), snapshot.waited);
  text.append("]:\n");
  append_stack(text, snapshot.stack);
  if (snapshot.stack == base::StackId::empty) {
    text.append(snapshot.state == State::runnable ? "(not started)\n"
                                                  : "(on a running thread; stack unavailable)\n");
  }
  if (!snapshot.is_thread) {
    base::Text creator;
    if (snapshot.creator != GoroutineId::none) {
      creator.append(" in goroutine ", static_cast<std::uint64_t>(snapshot.creator));
    }
    append_call_site(text, "created by ", snapshot.created_at, creator.view());
    append_ancestry(text, *snapshot.record, snapshot.id);
  }
  text.append('\n');
}

void prepare_to_dump() {
  dump_lock.lock();
  if (!is_scheduler_running) base::prepare_process_barrier();
  close_gate(Closure::dump);
}

}  // namespace

std::string_view describe_state(State state, WaitReason reason) {
  if (state == State::waiting) return describe(reason);
  if (state == State::running) return "running";
  return state == State::preempted ? "preempted" : "runnable";
}

void print_own_traceback() {
  const Worker* worker = this_worker();
  const Symbols symbols;
  base::Text text;
  if (worker != nullptr && worker->current != nullptr) {
    append_snapshot(text, take_snapshot(*worker->current, now()));
  } else {
    append_stack(text, capture_own_stack());
  }
  base::write_without_signals(2, text.view());
}

void dump_and_exit(std::string_view headline, Running running) {
  prepare_to_dump();
  base::warn(headline, '\n');
  if (running == Running::stopped) stop_goroutines_at_gate();
  const base::Vector<Snapshot> snapshots = take_snapshots();
  {
    const Symbols symbols;
    for (const Snapshot& snapshot : snapshots) {
      base::Text text;
      append_snapshot(text, snapshot);
      base::write_without_signals(2, text.view());
    }
  }
  base::exit_now(base::fatal_status);
}

}  // namespace heddle::goroutines

namespace heddle::detail {

using namespace goroutines;  // NOLINT(google-build-using-namespace)

std::size_t list_goroutines(LiveGoroutine* list, std::size_t room) noexcept {
  std::size_t count = 0;
  for_each_goroutine([&](const Goroutine& each) {
    if (each.is_thread || count++ >= room) return;
    list[count - 1] = {.id = static_cast<std::uint64_t>(GoroutineId{each.id}),
                       .is_waiting = each.state == State::waiting};
  });
  return count;
}

void dump_goroutines(void (*write)(void* sink, const char* text, std::size_t size) noexcept,
                     void* sink) noexcept {
  base::Text text;
  begin_blocking();
  {
    const Scope scope;
    prepare_to_dump();
    base::Vector<Snapshot> snapshots = take_snapshots();
    open_gate(Closure::dump);
    dump_lock.unlock();
    const Symbols symbols;
    for (const Snapshot& snapshot : snapshots) append_snapshot(text, snapshot);
    snapshots.release();
  }
  end_blocking();
  // An earlier use of this memory may be known to a race engine.
  events::forget(range_of(text.view().data(), text.view().size()));
  write(sink, text.view().data(), text.view().size());
}

}  // namespace heddle::detail
