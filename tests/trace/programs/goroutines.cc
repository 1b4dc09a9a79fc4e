// Takes traces of itself. Its first argument names what it does, and its second is the file.
#include <heddle/heddle.h>
#include <heddle/trace.h>
#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

#include <csignal>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <vector>

#include "asleep.h"

#define NAMED extern "C" [[gnu::noinline]]

namespace trace = heddle::trace;
using namespace std::chrono_literals;

namespace {

constexpr std::chrono::microseconds planted(planted_microseconds);

// The work after each call keeps it from being a tail call.
std::atomic<std::size_t> steps;

void await_goroutines(std::string_view state, std::size_t count) {
  while (true) {
    const std::string dump = heddle::dump_goroutines();
    std::size_t found = 0;
    for (std::size_t at = 0; (at = dump.find(state, at + 1)) != std::string::npos;) found++;
    if (found >= count) return;
    heddle::sleep(1ms);
  }
}

pthread_t start_thread(void* (*routine)(void*), void* argument) {
  pthread_t thread{};
  if (pthread_create(&thread, nullptr, routine, argument) != 0) std::abort();
  return thread;
}

}  // namespace

NAMED void wait_for_channel(const heddle::Chan<int>& channel) {
  steps += channel.recv().has_value();
}
NAMED void wait_for_mutex(heddle::Mutex& mutex) {
  const std::lock_guard hold(mutex);
  steps++;
}

NAMED void wait_for_network(const heddle::net::Listener& listener) {
  listener.accept().close();
  steps++;
}

NAMED void wait_in_known_call() { steps += usleep(planted_microseconds); }

// stdio's own calls are not intercepted, so only the monitor sees this one.
NAMED void wait_in_unknown_call(std::FILE* pipe) { steps += std::fgetc(pipe); }

NAMED void wait_in_blocking_region() {
  steps += heddle::blocking([] { return std::system("sleep 0.03"); });
}

NAMED void release_channel(const heddle::Chan<int>& channel) {
  channel.send(1);
  steps++;
}

NAMED void spin_until(const std::atomic<bool>& is_done) {
  while (!is_done.load(std::memory_order_relaxed)) {
  }
  steps++;
}

// With one processor, the new goroutine waits until this one is preempted.
NAMED void start_and_keep_waiting() {
  std::atomic<bool> has_run = false;
  heddle::WaitGroup group;
  group.go([&] { has_run = true; });
  spin_until(has_run);
  group.wait();
}

// Each bit of `path` picks a function, so that every path has a stack of its own.
NAMED void descend(const std::string& name, unsigned path);
NAMED void go_left(const std::string& name, unsigned path) {
  descend(name + 'l', path / 2);
  steps++;
}

NAMED void go_right(const std::string& name, unsigned path) {
  descend(name + 'r', path / 2);
  steps += 2;
}

NAMED void descend(const std::string& name, unsigned path) {
  if (path == 1) {
    const trace::Task task(name);
    heddle::sleep(1us);
  } else {
    (path % 2 == 0 ? go_left : go_right)(name, path);
  }
  steps++;
}

NAMED void hold_while_asleep(heddle::Mutex& mutex) {
  wait_in_known_call();
  mutex.unlock();
  steps++;
}

namespace {

void plant_waits(const char* file) {
  heddle::set_max_procs(1);
  const heddle::Chan<int> channel;
  const heddle::net::Listener listener =
      heddle::net::listen(heddle::net::Network::tcp, "127.0.0.1:0");
  heddle::Mutex mutex;
  heddle::WaitGroup group;
  trace::start(file);
  mutex.lock();
  group.go(wait_for_channel, channel);
  group.go(wait_for_mutex, std::ref(mutex));
  group.go(wait_for_network, listener);
  for (const char* state : {"[chan receive", "[Mutex::lock", "[IO wait"})
    await_goroutines(state, 1);
  heddle::sleep(planted);
  release_channel(channel);
  mutex.unlock();
  heddle::net::dial(heddle::net::Network::tcp, listener.local_address().to_string()).close();
  group.wait();

  for (void (*function)() : {wait_in_known_call, wait_in_blocking_region, start_and_keep_waiting}) {
    group.go(function);
    group.wait();
  }

  // The second goroutine runs only once the first has lost the processor.
  std::array<int, 2> ends{};
  steps += pipe(ends.data());
  Sleeper sleeper;
  group.go([&] {
    group.go([&] {
      sleeper.keep_asleep();
      close(ends[1]);
    });
    std::FILE* stream = fdopen(ends[0], "r");
    sleeper.announce();
    wait_in_unknown_call(stream);
  });
  group.wait();
  trace::stop();
}

// The slow request waits for a lock whose holder is in a system call.
void serve_requests(const char* file) {
  heddle::Mutex mutex;
  heddle::WaitGroup group;
  trace::Task earlier("begun before the trace");
  std::unique_ptr<trace::Region> open = std::make_unique<trace::Region>("begun before the trace");
  trace::start(file);
  earlier.end();
  open.reset();
  for (int request = 0; request < 10; request++) const trace::Task task("quick");

  mutex.lock();
  trace::Task task("slow \"request\"\n");
  trace::log(task.context(), "key", "/a\"\xff");
  const auto [context, cancel] = heddle::with_cancel(task.context());
  group.go([&, context] {
    const trace::Task inner(context, "subtask");
    const trace::Region region(context, "lookup");
    wait_for_mutex(mutex);
  });
  await_goroutines("[Mutex::lock", 1);
  group.go(hold_while_asleep, std::ref(mutex));
  group.wait();
  task.end();

  auto outer = std::make_unique<trace::Region>("ended first");
  const trace::Region inner("ended last");
  outer.reset();
  trace::log({}, "", std::string(100'000, 'x'));
  const trace::Task unfinished("unfinished");
  const std::vector<char> heap(64 << 20);
  steps += static_cast<std::size_t>(write(-1, heap.data(), 0));
  trace::stop();
}

void begin_late(const char* file) {
  const heddle::Chan<int> channel;
  heddle::WaitGroup group;
  for (int count = 0; count < 100; count++) group.go(wait_for_channel, channel);
  await_goroutines("[chan receive", 100);
  trace::start(file);
  heddle::sleep(planted);
  channel.close();
  group.wait();
  // The process's exit stops the trace.
}

// More stacks than a thread can remember, and then the last of them again.
void vary_stacks(const char* file) {
  heddle::set_max_procs(1);
  trace::start(file);
  heddle::WaitGroup group;
  group.go([] {
    for (unsigned path = 1; path < 1400; path++) descend("", path);
    for (unsigned path = 1300; path < 1400; path++) descend("", path);
  });
  group.wait();
}

// ---- Stress

std::atomic<bool> is_over = false;
std::mutex thread_mutex;
heddle::Mutex goroutine_mutex;
sem_t semaphore;

template <class Work>
void repeat(heddle::WaitGroup& group, int copies, Work work) {
  for (int copy = 0; copy < copies; copy++) {
    group.go([=] {
      while (!is_over) work();
    });
  }
}

void contend() {
  const trace::Task task("contend");
  const trace::Region region(task.context(), "locks");
  const std::scoped_lock hold(goroutine_mutex);
  const std::scoped_lock hold_thread(thread_mutex);
  trace::log(task.context(), "step", "held");
  if (steps++ % 16 == 0) usleep(50);
}

void compute() {
  for (const auto end = heddle::Clock::now() + 15ms; heddle::Clock::now() < end;) {
    const trace::Region region("compute");
    for (int round = 0; round < 2000; round++) asm volatile("");
  }
  heddle::sleep(5ms);
}

void exchange() {
  const heddle::Chan<int> channel;
  heddle::go([=] { channel.send(1); });
  heddle::select(heddle::on_recv(channel),
                 heddle::on_recv(heddle::after(1ms), [&] { channel.recv(); }));
  heddle::after_func(10us, [] { heddle::yield(); });
  heddle::sleep(100us);
}

void use_thread() {
  heddle::lock_os_thread();
  const pthread_t thread = start_thread(
      [](void* /*argument*/) -> void* {
        contend();
        exchange();
        pthread_kill(pthread_self(), SIGUSR1);
        return nullptr;
      },
      nullptr);
  heddle::blocking([=] { pthread_join(thread, nullptr); });
  heddle::sleep(1ms);
  heddle::unlock_os_thread();
}

void sleep_unseen() {
  const timespec time{.tv_sec = 0, .tv_nsec = 5'000'000};
  thrd_sleep(&time, nullptr);
  sem_trywait(&semaphore);
}

// Takes traces FILE.0, FILE.1 and so on of goroutines that never pause for it.
void stress(const std::string& file, int count) {
  sem_init(&semaphore, 0, 0);
  std::signal(SIGUSR1, [](int /*signal*/) { sem_post(&semaphore); });
  heddle::WaitGroup group;
  repeat(group, 3, contend);
  repeat(group, 3, compute);
  repeat(group, 8, exchange);
  repeat(group, 2, use_thread);
  repeat(group, 2, sleep_unseen);
  for (int round = 0; round < count; round++) {
    const auto take = [&] {
      trace::start(file + "." + std::to_string(round));
      heddle::sleep(30ms);
      heddle::set_max_procs(1 + (round % 3));
      heddle::sleep(std::chrono::milliseconds(round % 5 == 4 ? 150 : 10));
      trace::stop();
    };
    heddle::WaitGroup taker;
    round % 2 == 0 ? take() : taker.go(take);
    taker.wait();
  }
  is_over = true;
  group.wait();
}

// ---- Failures

template <class Attempt>
void print_error(Attempt attempt) {
  try {
    attempt();
    std::puts("no error");
  } catch (const trace::Error& error) {
    std::puts(error.what());
  }
  std::fflush(stdout);
}

void fail(const char* file) {
  print_error([] { trace::stop(); });
  print_error([] { trace::start("no/such/directory"); });
  trace::start("/dev/full");
  print_error([&] { trace::start(file); });
  print_error([] { trace::stop(); });
  trace::start(file);
  print_error([] { trace::stop(); });
}

// `file` is a pipe that is read only after the line that this prints.
void overflow(const char* file) {
  trace::start(file);
  const std::string message(30'000, 'x');
  while (trace::is_enabled()) trace::log({}, "filler", message);
  std::puts("overflowed");
  std::fflush(stdout);
  print_error([] { trace::stop(); });
}

}  // namespace

int main(int /*count*/, char** arguments) {
  const std::string_view mode = arguments[1];
  const char* file = arguments[2];
  if (mode == "waits") plant_waits(file);
  if (mode == "requests") serve_requests(file);
  if (mode == "stacks") vary_stacks(file);
  if (mode == "late") begin_late(file);
  if (mode == "stress") stress(file, static_cast<int>(std::strtol(arguments[3], nullptr, 10)));
  if (mode == "failures") fail(file);
  if (mode == "overflow") overflow(file);
}
