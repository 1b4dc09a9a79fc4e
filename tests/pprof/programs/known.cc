// Programs with known answers, which know nothing of Heddle.
#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <csignal>
#include <cstdlib>
#include <future>
#include <latch>
#include <mutex>
#include <shared_mutex>
#include <thread>
#include <vector>

#include "truth.h"

#define FRAME [[gnu::noinline]]

// The benchmark asks for more work, to get tighter figures.
std::int64_t scaled(std::int64_t amount) {
  const char* scale = std::getenv("SCALE");
  return scale != nullptr ? amount * std::strtol(scale, nullptr, 10) : amount;
}

FRAME std::int64_t three_parts() { return burn(scaled(450 * millisecond)); }
FRAME std::int64_t one_part() { return burn(scaled(150 * millisecond)); }
FRAME std::int64_t some_work() { return burn(60 * millisecond); }
FRAME std::int64_t brief_work() { return burn(2 * millisecond); }
FRAME std::int64_t descend(int depth) {
  return keep(depth == 0 ? some_work() : descend(depth - 1));
}
FRAME std::int64_t within_limit() { return keep(descend(240)); }
FRAME void on_signal(int /*signal*/) { keep(some_work()); }
FRAME void raise_signal() { keep(std::raise(SIGUSR1)); }

FRAME void sort_in_libc() {
  std::vector<int> items(8);
  std::qsort(items.data(), items.size(), sizeof(int),
             [](const void*, const void*) { return burn(5 * millisecond) > 0 ? 1 : 0; });
}

FRAME std::int64_t in_kernel() {
  static char buffer[1 << 18];
  const int file = open("/dev/urandom", O_RDONLY);
  const std::int64_t start = now(CLOCK_THREAD_CPUTIME_ID);
  while (now(CLOCK_THREAD_CPUTIME_ID) - start < 200 * millisecond) {
    keep(read(file, buffer, sizeof buffer));
  }
  return now(CLOCK_THREAD_CPUTIME_ID) - start;
}

FRAME void* kept_small() { return keep(std::malloc(256)); }
FRAME void* kept_large() { return keep(std::calloc(1, 4 << 20)); }
FRAME void freed_again() { delete[] keep(new char[1000]); }
FRAME void* grown(void* block) { return keep(std::realloc(block, 2000)); }

FRAME std::int64_t hold_for_long(std::mutex& mutex, std::atomic<int>& arrived, int waiters) {
  while (arrived < waiters) usleep(100);
  usleep(10'000);
  const std::int64_t time = now();
  mutex.unlock();
  return keep(time);
}

FRAME std::int64_t wait_for(sem_t* semaphore, std::int64_t time) {
  const std::int64_t end = now() + time;
  const timespec deadline{.tv_sec = end / (1000 * millisecond),
                          .tv_nsec = end % (1000 * millisecond)};
  return timed([&] { sem_clockwait(semaphore, CLOCK_MONOTONIC, &deadline); });
}
FRAME std::int64_t short_wait(sem_t* semaphore) { return keep(wait_for(semaphore, 100'000)); }
FRAME std::int64_t long_wait(sem_t* semaphore) {
  return keep(wait_for(semaphore, 20 * millisecond));
}

struct Primitives {
  std::mutex mutex;
  std::shared_mutex shared;
  std::mutex guard;
  std::condition_variable condition;
  bool is_notified = false;
  std::promise<void> promise;
  std::future<void> future = promise.get_future();
  std::latch latch{1};
  std::atomic<int> flag = 0;
};

FRAME void on_mutex(Primitives& all) { const std::lock_guard hold(all.mutex); }
FRAME void on_shared_mutex(Primitives& all) { const std::shared_lock hold(all.shared); }
FRAME void on_future(Primitives& all) { all.future.wait(), keep(0); }
FRAME void on_latch(Primitives& all) { all.latch.wait(), keep(0); }
FRAME void on_atomic(Primitives& all) { all.flag.wait(0), keep(0); }
FRAME void on_condition(Primitives& all) {
  std::unique_lock hold(all.guard);
  all.condition.wait(hold, [&] { return all.is_notified; });
}

namespace {

void cpu_split() {
  std::thread other([] { tell("three_parts", three_parts()); });
  tell("one_part", one_part());
  other.join();
  tell("total", process_time());
}

// As services do, for one thread to wait for signals.
void cpu_split_masked() {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
  cpu_split();
  pthread_sigmask(SIG_BLOCK, nullptr, &all);
  tell("blocks_sigprof", sigismember(&all, SIGPROF));
}

void cpu_kernel() {
  tell("in_kernel", in_kernel());
  tell("one_part", one_part());
}

void cpu_churn() {
  std::int64_t used = 0;
  for (int count = 0; count < 200; count++) std::thread([&] { used += brief_work(); }).join();
  tell("brief_work", used);
  tell("total", process_time());
}

void cpu_stacks() {
  within_limit();
  descend(400);
  sort_in_libc();
  std::signal(SIGUSR1, on_signal);
  raise_signal();
  void* plugin = dlopen(std::getenv("PLUGIN"), RTLD_NOW);
  reinterpret_cast<std::int64_t (*)(std::int64_t)>(dlsym(plugin, "work_in_plugin"))(60 *
                                                                                    millisecond);
  dlclose(plugin);
}

// Fills the buffer of samples, even where the kernel's tick allows only 100 a second.
void cpu_flood() {
  tell("ready", 1);
  std::getchar();
  std::int64_t used = 0;
  while (used < 1500 * millisecond) used += descend(400);
  tell("descend", used);
  std::getchar();
}

void heap() {
  const std::int64_t count = scaled(100'000);
  for (int index = 0; index < count; index++) kept_small();
  for (int index = 0; index < 4; index++) kept_large();
  for (int index = 0; index < count; index++) freed_again();
  for (int index = 0; index < count / 10; index++) grown(keep(std::malloc(100)));
  tell("kept_small", count * 256);
  tell("kept_large", 16 << 20);
  tell("freed_again", count * 1000);
  tell("grown", count / 10 * 2000);
}

void mutex() {
  constexpr int waiters = 100;
  std::mutex mutex;
  std::atomic<int> arrived = 0;
  std::atomic<std::int64_t> sum_of_arrivals = 0;
  std::atomic<std::int64_t> waited = 0;
  std::vector<std::jthread> threads;
  threads.reserve(waiters);
  mutex.lock();
  const std::int64_t origin = now();
  for (int count = 0; count < waiters; count++) {
    threads.emplace_back([&] {
      sum_of_arrivals += now() - origin;
      arrived++;
      waited += timed([&] { mutex.lock(); });
      mutex.unlock();
    });
  }
  const std::int64_t released = hold_for_long(mutex, arrived, waiters) - origin;
  threads.clear();
  tell("hold_for_long", (waiters * released) - sum_of_arrivals);
  tell("total", waited);
}

void block_lengths() {
  sem_t never;
  sem_init(&never, 0, 0);
  std::int64_t in_short = 0;
  std::int64_t in_long = 0;
  for (int count = 0; count < scaled(2000); count++) in_short += short_wait(&never);
  while (in_long < std::min(in_short, scaled(1000 * millisecond))) in_long += long_wait(&never);
  tell("short_wait", in_short);
  tell("long_wait", in_long);
}

void block_kinds() {
  Primitives all;
  all.mutex.lock();
  all.shared.lock();
  std::atomic<int> arrived = 0;
  std::vector<std::jthread> threads;
  const auto start = [&](const char* name, void (*wait)(Primitives&)) {
    threads.emplace_back([&, name, wait] { tell(name, timed([&] { arrived++, wait(all); })); });
  };
  start("on_mutex", on_mutex);
  start("on_shared_mutex", on_shared_mutex);
  start("on_condition", on_condition);
  start("on_future", on_future);
  start("on_latch", on_latch);
  start("on_atomic", on_atomic);
  while (arrived < 6) usleep(100);
  std::getchar();  // The test says when all of them sleep.
  all.mutex.unlock();
  all.shared.unlock();
  all.promise.set_value();
  all.latch.count_down();
  all.flag = 1;
  all.flag.notify_all();
  const std::lock_guard hold(all.guard);
  all.is_notified = true;
  all.condition.notify_all();
}

void forks() {
  some_work();
  const pid_t child = fork();
  if (child == 0) _exit(one_part() > 0 ? 0 : 1);
  waitpid(child, nullptr, 0);
  tell("child", child);
}

// On one CPU, a child often ends while its parent is still in fork.
void forks_beside_epoll() {
  cpu_set_t one{};
  CPU_SET(sched_getcpu(), &one);
  sched_setaffinity(0, sizeof one, &one);
  std::atomic<bool> is_done = false;
  const std::jthread parent([&] {
    for (int count = 0; count < 200; count++) {
      const pid_t child = fork();
      if (child == 0) std::raise(SIGKILL);
      waitpid(child, nullptr, 0);
    }
    is_done = true;
  });
  const int epoll = epoll_create1(0);
  std::int64_t interrupted = 0;
  for (epoll_event event{}; !is_done;) interrupted += epoll_wait(epoll, &event, 1, 20) < 0 ? 1 : 0;
  tell("interrupted", interrupted);
}

// Answers each line of input with some work.
void service() {
  struct sigaction action{};
  sigaction(SIGTERM, nullptr, &action);
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGPROF, SIG_DFL);
  closefrom(3);
  tell("sees_default", action.sa_handler == SIG_DFL ? 1 : 0);
  while (std::getchar() != EOF) {
    kept_large();
    tell("some_work", some_work());
  }
}

void own_handler() {
  some_work();
  static std::atomic<int> calls = 0;
  std::signal(SIGPROF, [](int) { calls++; });
  one_part();
  std::raise(SIGPROF);
  tell("calls", calls);
}

// As the goroutine runtime of an earlier release does, for each of its threads.
void asks_as_earlier_release() {
  auto* find =
      reinterpret_cast<const void* (*)()>(dlsym(RTLD_DEFAULT, "__heddle_profile_observer"));
  tell("tables", find == nullptr ? -1 : int{find() != nullptr} + int{find() != nullptr});
}

void main_leaves_first() {
  std::thread(some_work).detach();
  pthread_exit(nullptr);
}

void race() {
  static int shared = 0;
  static std::atomic<bool> is_written = false;
  // Each thread goes through the profilers' locks between the two accesses.
  const std::jthread other([] {
    shared = 1;
    kept_large();
    some_work();
    is_written.store(true, std::memory_order_relaxed);  // Orders nothing, on purpose.
  });
  while (!is_written.load(std::memory_order_relaxed)) usleep(1000);
  kept_large();
  some_work();
  tell("shared", shared);
}

}  // namespace

int main(int argc, char** argv) {
  return keep(run_mode(argc, argv,
                       {{"cpu_split", cpu_split},
                        {"cpu_split_masked", cpu_split_masked},
                        {"cpu_kernel", cpu_kernel},
                        {"cpu_churn", cpu_churn},
                        {"cpu_stacks", cpu_stacks},
                        {"cpu_flood", cpu_flood},
                        {"heap", heap},
                        {"mutex", mutex},
                        {"block_lengths", block_lengths},
                        {"block_kinds", block_kinds},
                        {"forks", forks},
                        {"forks_beside_epoll", forks_beside_epoll},
                        {"service", service},
                        {"own_handler", own_handler},
                        {"asks_as_earlier_release", asks_as_earlier_release},
                        {"main_leaves_first", main_leaves_first},
                        {"race", race}}));
}
