// Planted races between goroutines, programs to replay, and some that shuffling must leave working.
#include <heddle/chan.h>
#include <heddle/go.h>
#include <heddle/mutex.h>
#include <heddle/select.h>
#include <heddle/timer.h>
#include <heddle/wait_group.h>
#include <unistd.h>

#include <atomic>
#include <mutex>
#include <utility>

#include "tests/runtime/shuffle/planted.h"

using namespace std::chrono_literals;

static heddle::Mutex mutex;
static heddle::WaitGroup group;
static int state;

static int exchange_state(int next) {
  const std::lock_guard hold(mutex);
  return std::exchange(state, next);
}

CASE(race_if_the_queue_is_reordered) {
  group.go([] {
    for (int index = 0; index < 8; index++) {
      group.go([index] {
        if (index == 0) write_shared_data();
        work(index == 6 ? 2000 : 0);
        exchange_state(index);
        if (index == 6) write_shared_data();
      });
    }
  });
  group.wait();
}

CASE(race_between_two_sends) {
  const heddle::Chan<int> parts(2);
  group.go([=] { parts.send(1), write_shared_data(), parts.send(2); });
  group.go([=] {
    parts.recv();
    work(500);
    if (!parts.try_recv()) write_shared_data();
  });
  group.wait();
}

CASE(race_behind_a_timer) {
  group.go([] { heddle::sleep(20ms), exchange_state(1), write_shared_data(); });
  group.go([] { write_shared_data(), exchange_state(2); });
  group.wait();
}

CASE(race_in_a_check_then_act) {
  static std::atomic<bool> is_made;
  const auto make_once = [](long delay) {
    work(delay);
    if (!is_made) write_shared_data(), is_made = true;
  };
  group.go([=] { group.go(make_once, 2000), group.go(make_once, 0); });
  group.wait();
}

// ---- Each of these prints the order in which things happened.

static void talk(char name, const heddle::Chan<char>& left, const heddle::Chan<char>& right) {
  static std::mutex standard;
  static std::atomic<int> tickets;
  for (int round = 0; round < 20; round++) {
    printf("%c%d ", name, tickets++);
    // Long enough for the monitor to notice, and for a waiter to starve.
    if (const std::lock_guard hold(mutex); round == 3 && name == 'a') work(15000);
    if (const std::lock_guard hold(standard); round == 4) state = tickets++;
    printf("%zu", heddle::select(heddle::on_send(left, name), heddle::on_send(right, name)));
    if (round % 8 == 0) heddle::yield();
  }
}

static void converse(bool with_race) {
  const heddle::Chan<char> left;
  const heddle::Chan<char> right(2);
  for (const char name : {'a', 'b', 'c', 'd'}) {
    group.go([=] {
      if (with_race) write_shared_data();
      talk(name, left, right);
    });
    putchar('m');
  }
  const auto print = [](auto name) { printf("<%c ", *name); };
  for (int round = 0; round < 80; round++) {
    heddle::select(heddle::on_recv(left, print), heddle::on_recv(right, print));
  }
  group.wait();
}

CASE(replay_plain) { converse(false); }
CASE(replay_across_a_report) { converse(true); }

// ---- What shuffling must not change.

CASE(norace_waits_that_the_runtime_cannot_see) {
  static int ends[2];
  REQUIRE(pipe(ends) == 0);
  char byte = 0;
  group.go([] { REQUIRE(write(ends[1], "x", 1) == 1); });
  REQUIRE(read(ends[0], &byte, 1) == 1);

  static std::atomic<int> arrived;
  static std::mutex standard;
  for (int index = 0; index < 3; index++) {
    group.go([] {
      for (arrived++; arrived < 3;) escape(&arrived);
      const std::lock_guard hold(standard);
      heddle::yield();
      write_shared_data();
    });
  }
  join_thread(start_thread([] { exchange_state(1); }));
  group.wait();
}

CASE(norace_thread_kept_where_nothing_waits) {
  for (int index = 0; index < 50; index++) {
    group.go([] {
      const heddle::Chan<int> channel(1);
      mutex.lock();
      const pid_t thread = gettid();
      mutex.unlock();
      REQUIRE(channel.try_send(1));
      channel.close();
      group.go([] {});
      REQUIRE(gettid() == thread);
    });
  }
  group.wait();
}

CASE(norace_millions_of_points) {
  const heddle::Chan<int> numbers(16);
  for (int index = 0; index < 4; index++) {
    group.go([=] {
      for (const int number : numbers) exchange_state(number);
    });
  }
  for (int number = 0; number < 500000; number++) numbers.send(number);
  numbers.close();
  group.wait();
}
