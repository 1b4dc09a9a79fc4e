// The frame of the tests of the happens-before table. PAIR(name) defines the two cases race_name
// and norace_name, which differ only in `is_racy`. run-pairs runs them.
#pragma once

#include <heddle/heddle.h>

#include <atomic>
#include <functional>
#include <thread>

#include "tests/programs/cases.h"

using namespace heddle;  // NOLINT(google-build-using-namespace)
using namespace std::chrono_literals;

static bool is_racy;

#define PAIR(name)                       \
  static void pair_##name();             \
  CASE(race_##name) {                    \
    is_racy = true;                      \
    pair_##name();                       \
  }                                      \
  CASE(norace_##name) { pair_##name(); } \
  static void pair_##name()

using Action = std::function<void()>;

// Orders goroutines in time and in no other way.
class Flag {
 public:
  void raise() { is_raised_.store(true, std::memory_order_relaxed); }
  void await() const {
    while (!is_raised_.load(std::memory_order_relaxed)) sleep(50us);
  }

 private:
  std::atomic<bool> is_raised_ = false;
};

// ThreadSanitizer may miss two accesses that come at the same instant, so these take turns.
static inline void touch() {
  static std::atomic<bool> is_busy = false;
  while (is_busy.exchange(true, std::memory_order_relaxed)) yield();
  alignas(8) static long data;  // Neighbours would push its accesses out of the shadow cells.
  data++;
  escape(&data);
  is_busy.store(false, std::memory_order_relaxed);
}

static inline void touch_if(bool condition) {
  if (condition) touch();
}

// A race, unless this is the case without one: then a mutex orders the accesses.
static inline void touch_unordered() {
  static Mutex mutex;
  if (!is_racy) mutex.lock();
  touch();
  if (!is_racy) mutex.unlock();
}

// The first runs to its end before the second begins, or one of them is given time to block. That
// picks the path through the runtime; the verdict is the same on each.
enum class Start { in_turn, first_blocks, second_blocks };
enum class Runner { goroutine, thread };

struct Plan {
  Start start = Start::in_turn;
  Runner first = Runner::goroutine;
  Runner second = Runner::goroutine;
};

static inline void run(const Action& first, const Action& second, Plan plan = {}) {
  Flag may_start;
  const bool blocks = plan.start != Start::in_turn;
  const auto lead = [&](const Action& action) {
    if (blocks) may_start.raise();
    action();
    may_start.raise();
  };
  const auto follow = [&](const Action& action) {
    may_start.await();
    if (blocks) sleep(2ms);
    action();
  };
  WaitGroup goroutines;
  std::vector<std::jthread> threads;
  const auto start = [&](Runner runner, const Action& action, bool leads) {
    const auto body = [&, leads] { leads ? lead(action) : follow(action); };
    runner == Runner::thread ? void(threads.emplace_back(body)) : goroutines.go(body);
  };
  start(plan.first, first, plan.start != Start::second_blocks);
  start(plan.second, second, plan.start == Start::second_blocks);
  goroutines.wait();
}

// What comes before `source` happens before what follows `sink`. What follows `source` does not.
static inline void edge(const Action& source, const Action& sink, Plan plan = {}) {
  run(
      [&] {
        touch_if(!is_racy);
        source();
        touch_if(is_racy);
      },
      [&] {
        sink();
        touch();
      },
      plan);
}

// What comes before `first` does not happen before what follows `second`.
static inline void no_edge(const Action& first, const Action& second, Plan plan = {}) {
  run(
      [&] {
        touch_unordered();
        first();
      },
      [&] {
        second();
        touch_unordered();
      },
      plan);
}

static constexpr Plan first_blocks{Start::first_blocks};
static constexpr Plan second_blocks{Start::second_blocks};
static constexpr Plan threads_block{Start::first_blocks, Runner::thread, Runner::thread};

static inline void nothing() {}

static inline Action sending(const Chan<int>& channel) {
  return [=] { channel.send(1); };
}
static inline Action receiving(const Chan<int>& channel) {
  return [=] { channel.recv(); };
}
static inline Action closing(const Chan<int>& channel) {
  return [=] { channel.close(); };
}
static inline Chan<int> filled(std::size_t capacity, std::size_t count) {
  const Chan<int> channel(capacity);
  while (channel.len() < count) channel.send(0);
  return channel;
}
