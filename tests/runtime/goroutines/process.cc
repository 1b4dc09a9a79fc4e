// What shows only in a whole process: errors, dumps, settings and exit.
#include <heddle/heddle.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <mutex>
#include <thread>

#include "tests/programs/cases.h"

using namespace std::chrono_literals;

// Uses the runtime from a shared library: see library.cc.
extern "C" std::uint64_t count_from_library();

[[noreturn]] static void sleep_for_ever() {
  for (;;) heddle::sleep(1h);
}

static void await_dump_with(const char* text) {
  while (heddle::dump_goroutines().find(text) == std::string::npos) heddle::sleep(1ms);
}

[[gnu::noinline]] static void wait_for_job(const heddle::Chan<int>& jobs) {
  jobs.recv();
  escape(&jobs);
}

[[gnu::noinline]] static int recurse(int depth) {
  char frame[100'000];
  escape(frame);
  return depth == 0 ? 0 : recurse(depth - 1) + frame[0];
}

static int count_threads() {
  FILE* status = fopen("/proc/self/status", "r");
  int count = 0;
  for (char line[256]; fgets(line, sizeof line, status) != nullptr;) {
    if (strncmp(line, "Threads:", 8) == 0) count = static_cast<int>(strtol(line + 8, nullptr, 10));
  }
  fclose(status);
  return count;
}

CASE(primitives_start_no_scheduler) {
  const heddle::Chan<int> channel(1);
  heddle::Mutex mutex;
  const std::lock_guard hold(mutex);
  channel.send(1);
  heddle::sleep(1ms);
  heddle::with_cancel({}).cancel();
  REQUIRE(channel.recv() == 1 && count_threads() == 1);
}

CASE(library_shares_the_runtime) {
  heddle::go(sleep_for_ever);
  REQUIRE(count_from_library() == 2);
}

CASE(deadlock) {
  const heddle::Chan<int> jobs;
  heddle::go(wait_for_job, jobs);
  heddle::Mutex mutex;
  mutex.lock();
  heddle::go([&] {
    heddle::lock_os_thread();
    const std::lock_guard hold(mutex);
  });
  std::thread([] { heddle::sleep(20ms); }).detach();
  printf("buffered\n");
  heddle::after(10ms).recv();
  heddle::select();
}
// STATUS: 2
// CHECK: buffered
// CHECK: all goroutines are asleep - deadlock!
// CHECK: thread {{[0-9]+}} (main) [select (no cases), {{[0-9]+ m?s}}]:
// CHECK: deadlock
// CHECK: goroutine {{[0-9]+}} [chan receive, {{[0-9]+ m?s}}]:
// CHECK: wait_for_job
// CHECK-NEXT: process.cc:
// CHECK: created by deadlock
// CHECK-NEXT: process.cc:[[@LINE-21]]
// CHECK: goroutine {{[0-9]+}} [Mutex::lock,
// CHECK: process.cc:[[@LINE-18]]

CASE(deadlock_of_main_alone) { heddle::Chan<int>(nullptr).send(1); }
// STATUS: 2
// CHECK: all goroutines are asleep
// CHECK: [chan send (nil chan),

CASE(no_deadlock_while_anything_can_wake) {
  const heddle::Chan<int> done;
  std::thread([=] { usleep(80'000), done.send(1); }).detach();
  done.recv();
  heddle::go([=] { usleep(80'000), done.send(1); });
  done.recv();
  const auto [reader, writer] = heddle::net::pipe();
  if (fork() == 0) {
    usleep(80'000);
    _exit(write(writer.native_handle(), "x", 1) == 1 ? 0 : 1);
  }
  char byte[1];
  REQUIRE(reader.read(byte) == 1);
}

[[gnu::noinline]] static void spin_for_ever(std::atomic<int>& started) {
  for (started++;;) escape(&started);
}

CASE(quit_signal) {
  static std::atomic<int> started;
  heddle::go(spin_for_ever, std::ref(started));
  // Any handled signal ends a pause, and SIGQUIT may go to this thread.
  heddle::go([] {
    for (started++;;) pause();
  });
  while (started < 2) heddle::sleep(1ms);
  await_dump_with("[syscall]");
  kill(getpid(), SIGQUIT);
  sleep_for_ever();
}
// STATUS: 2
// CHECK: SIGQUIT
// CHECK: goroutine {{[0-9]+}} [{{running|preempted|syscall}}]:
// CHECK: spin_for_ever
// CHECK: goroutine {{[0-9]+}} [{{running|preempted|syscall}}]:
// CHECK: pause

[[gnu::noinline]] static void start_grandchild() {
  heddle::go(sleep_for_ever);
  escape(nullptr);
}

CASE(dump_with_ancestors) {
  heddle::go(start_grandchild);
  await_dump_with("[sleep");
  fputs(heddle::dump_goroutines().c_str(), stdout);
}
// ENVIRONMENT: HEDDLE_DEBUG=tracebackancestors=5
// CHECK: (main) [running]:
// CHECK: dump_with_ancestors
// CHECK: [sleep,
// CHECK: sleep_for_ever
// CHECK: created by start_grandchild{{.*}} in goroutine [[PARENT:[0-9]+]]
// CHECK: [originating from goroutine [[PARENT]]]:
// CHECK: start_grandchild
// CHECK: [originating from thread
// CHECK: dump_with_ancestors

CASE(stack_overflow) {
  heddle::go(recurse, 100);
  sleep_for_ever();
}
// STATUS: 2
// CHECK: stack overflow: goroutine {{[0-9]+}} needs more than its 256 KiB
// CHECK: recurse
// CHECK: created by stack_overflow

CASE(stack_overflow_past_the_mappings_of_an_old_kernel) {
  heddle::WaitGroup group;
  for (int index = 0; index < 100; index++) group.go([] { heddle::sleep(1ms); });
  group.wait();
  for (int index = 0; index < 10; index++) heddle::go(sleep_for_ever);
  heddle::go([] { heddle::sleep(1ms), recurse(100); });
  sleep_for_ever();
}
// ENVIRONMENT: HEDDLE_DEBUG=mprotectstacks=3
// STATUS: 2
// CHECK: stack overflow

CASE(other_faults_are_the_programs) {
  signal(SIGSEGV, [](int) { _exit(7); });
  heddle::go([] { *static_cast<volatile int*>(nullptr) = 0; });
  sleep_for_ever();
}
// STATUS: 7

CASE(urgent_signal_is_still_the_programs) {
  signal(SIGURG, [](int) { _exit(7); });
  heddle::go([] { raise(SIGURG); });
  sleep_for_ever();
}
// STATUS: 7

CASE(uncaught_exception) {
  const heddle::Chan<int> channel;
  channel.close();
  heddle::go([=] { channel.send(1); });
  sleep_for_ever();
}
// STATUS: 134
// CHECK: uncaught exception in goroutine
// CHECK: process.cc:[[@LINE-5]]
// CHECK: created by uncaught_exception
// CHECK: send on closed channel

CASE(unlock_of_unlocked_mutex) { heddle::Mutex().unlock(); }
// STATUS: 2
// CHECK: heddle: unlock of unlocked mutex
// CHECK: unlock_of_unlocked_mutex

CASE(unlock_of_unlocked_rwmutex) { heddle::RWMutex().unlock_shared(); }
// STATUS: 2
// CHECK: heddle: unlock_shared of unlocked RWMutex

CASE(blocking_move_constructor) {
  struct Slow {
    Slow() = default;
    Slow(Slow&& /*other*/) noexcept { heddle::Chan<int>().recv(); }
  };
  heddle::Chan<Slow>(1).send({});
}
// STATUS: 2
// CHECK: a move constructor or destructor blocked

CASE(thread_limit) {
  heddle::set_max_threads(5);
  for (int index = 0; index < 10; index++) heddle::go(pause);
  sleep_for_ever();
}
// STATUS: 2
// CHECK: more than the limit of 5 threads

CASE(preemption_stays_below_the_thread_limit) {
  heddle::set_max_threads(6);
  heddle::WaitGroup group;
  for (int index = 0; index < 10; index++) {
    group.go([] {
      for (const auto end = heddle::Clock::now() + 40ms; heddle::Clock::now() < end;) {
      }
    });
  }
  group.wait();
}
// ENVIRONMENT: HEDDLE_MAXPROCS=1

CASE(exit_stops_goroutines_before_destructors) {
  static std::atomic<bool> is_destroyed;
  static std::atomic<int> started;
  const auto check = [] { REQUIRE(!is_destroyed.load(std::memory_order_relaxed)); };
  for (void (*step)() :
       {+[] {}, +[] { heddle::yield(); }, +[] { usleep(100); }, +[] { heddle::sleep(100us); },
        +[] { escape(std::string(99, 0).data()); }}) {
    heddle::go([=] {
      for (started++;; step()) check();
    });
  }
  while (started < 5) heddle::sleep(1ms);
  static const struct Global {
    ~Global() {
      is_destroyed = true;
      usleep(30'000);
    }
  } global;
}

CASE(destructor_may_wait_for_a_goroutine) {
  static struct Service {
    ~Service() {
      stop.close();
      running.wait();
      puts("stopped");
    }
    heddle::Chan<int> stop;
    heddle::WaitGroup running;
  } service;
  service.running.go([] { service.stop.recv(); });
}
// CHECK: stopped

CASE(exit_from_a_goroutine) {
  heddle::go(exit, 5);
  heddle::select();
}
// STATUS: 5

CASE(child_of_fork) {
  heddle::go(sleep_for_ever);
  if (fork() == 0) heddle::go([] {});
  int status = 0;
  REQUIRE(wait(&status) > 0 && WEXITSTATUS(status) == 2);
}
// CHECK: goroutines do not survive fork

CASE(scheduler_trace) {
  heddle::go(sleep_for_ever);
  await_dump_with("[sleep");
  // The next line to be traced ends this wait.
  int files[2];
  REQUIRE(heddle::max_procs() == 3 && pipe(files) == 0 && dup2(files[1], 2) == 2);
  char text[4096];
  for (int round = 0; round < 2; round++) {
    fwrite(text, 1, read(files[0], text, sizeof text), stdout);
  }
}
// ENVIRONMENT: HEDDLE_DEBUG=schedtrace=5,scheddetail=1
// ENVIRONMENT: HEDDLE_MAXPROCS=3
// CHECK: SCHED {{[0-9]+}}ms: maxprocs=3 idleprocs=
// CHECK: P2: m=
// CHECK: G{{[0-9]+}}: status=sleep

CASE(without_signals_a_call_yields) {
  static std::atomic<bool> has_run;
  signal(SIGURG, [](int) { abort(); });
  heddle::WaitGroup group;
  group.go([&] {
    group.go([] { has_run = true; });
    const heddle::Chan<int> own(1);
    while (!has_run) own.send(1), own.recv();
  });
  group.wait();
}
// ENVIRONMENT: HEDDLE_DEBUG=asyncpreemptoff=1
// ENVIRONMENT: HEDDLE_MAXPROCS=1

[[gnu::noinline]] static void trap_in_goroutine() {
  raise(SIGTRAP);
  escape(nullptr);
}

// For check-gdb.
CASE(stop_for_debugger) {
  heddle::go(wait_for_job, heddle::Chan<int>());
  await_dump_with("[chan receive");
  heddle::go(trap_in_goroutine);
  sleep_for_ever();
}
// STATUS: 133

CASE(mistyped_setting) {
  heddle::go([] {});
}
// ENVIRONMENT: HEDDLE_DEBUG=schedtrase=1
// STATUS: 2
// CHECK: HEDDLE_DEBUG: {{.*}}schedtrace

CASE(bad_processor_count) {
  heddle::go([] {});
}
// ENVIRONMENT: HEDDLE_MAXPROCS=0
// STATUS: 2
// CHECK: HEDDLE_MAXPROCS is {{.*}} from 1 to 1024

CASE(race_report_names_goroutines) {
  static heddle::Mutex mutex;
  heddle::WaitGroup group;
  group.go([] {
    printf("first is %lu\n", heddle::goroutine_id());
    fflush(stdout);
    const std::lock_guard hold(mutex);
    write_shared_data();
    reach_step(1);
  });
  group.go([] { await_step(1), write_shared_data(); });
  group.wait();
}
// CHECK: first is [[FIRST:[0-9]+]]
// CHECK: Previous write {{.*}} by goroutine [[FIRST]]
// CHECK: process.cc:[[@LINE-9]]
// CHECK: {{[Gg]}}oroutine [[FIRST]] {{.*}}created {{.*}}at
// CHECK: process.cc:[[@LINE-14]]
