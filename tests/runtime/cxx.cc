// The C++ library. Built against libstdc++, shared and static, and against libc++.
#include <unistd.h>

#include <atomic>
#include <condition_variable>
#include <csignal>
#include <cstdint>
#include <fstream>
#include <future>
#include <iostream>
#include <list>
#include <map>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "tests/programs/cases.h"

CASE(norace_failed_new) {
  static std::size_t huge = SIZE_MAX / 2;
  escape(&huge);
  REQUIRE(operator new(huge, std::nothrow) == nullptr);
  std::set_new_handler([] {
    write_shared_data();
    std::set_new_handler(nullptr);
  });
  try {
    escape(operator new[](huge, std::align_val_t{64}));
  } catch (const std::bad_alloc&) {
    write_shared_data();
  }
  REQUIRE(shared_data == 2);
}

CASE(race_delete) {
  static auto* number = new long;
  run_in_turn([] { *number = 1; }, [] { delete number; });
}
// CHECK: operator delete

struct Failure : std::runtime_error {
  using runtime_error::runtime_error;
  ~Failure() override { write_shared_data(); }
};

static void handle_and_drop(std::exception_ptr& pointer) {
  try {
    std::rethrow_exception(std::exchange(pointer, nullptr));
  } catch (const Failure& failure) {
    REQUIRE(strlen(failure.what()) == 6 && shared_data == 0);
  }
}
CASE(norace_shared_exception) {
  static std::exception_ptr first;
  try {
    throw Failure("failed");
  } catch (...) {
    first = std::current_exception();
  }
  static std::exception_ptr second = first;
  run_in_turn([] { handle_and_drop(first); }, [] { handle_and_drop(second); });
  REQUIRE(shared_data == 1);
}

CASE(norace_weak_pointer) {
  static auto strong = std::make_shared<int>(1);
  static std::weak_ptr<int> weak = strong;
  run_in_turn([] { ++*std::exchange(strong, nullptr); }, [] { weak.reset(); });
}

static void read_local_static() {
  static const int value = (write_shared_data(), shared_data);
  REQUIRE(value == shared_data);
}
CASE(norace_local_static) { run_in_turn(read_local_static, read_local_static); }

static void attempt_once() {
  static std::once_flag flag;
  try {
    std::call_once(flag, [] {
      write_shared_data();
      if (shared_data == 1) throw 0;
    });
  } catch (int) {
    escape(&flag);
  }
}
CASE(norace_once_that_throws) {
  run_in_turn(attempt_once, attempt_once);
  attempt_once();
  REQUIRE(shared_data == 2);
}

// `keep` makes the thread hold the promise's state until it exits. Either that or main goes last.
template <class T, class Keep>
static void outlive_promise(bool thread_goes_last, Keep keep) {
  const int step = __atomic_load_n(&current_step, __ATOMIC_RELAXED);
  std::promise<T> promise;
  std::future<T> future = promise.get_future();
  future.wait_for(std::chrono::seconds(0));
  static std::atomic<pid_t> thread_id;
  std::thread thread([=, promise = std::move(promise)]() mutable {
    keep(promise);
    promise = {};
    thread_id.store(gettid(), std::memory_order_relaxed);
    reach_step(step + 1);
    if (thread_goes_last) await_step(step + 2);
  });
  await_step(step + 1);
  while (!thread_goes_last && tgkill(getpid(), thread_id.load(std::memory_order_relaxed), 0) == 0) {
    sched_yield();
  }
  future = {};
  reach_step(step + 2);
  thread.join();
}

CASE(norace_promise_state_dropped_at_exit) {
  const auto fail = [](auto& promise) {
    promise.set_exception_at_thread_exit(std::make_exception_ptr(1));
  };
  for (const bool thread_goes_last : {true, false}) {
    outlive_promise<int>(thread_goes_last, [](auto& kept) { kept.set_value_at_thread_exit(1); });
    outlive_promise<void>(thread_goes_last, [](auto& kept) { kept.set_value_at_thread_exit(); });
    outlive_promise<int>(thread_goes_last, fail);
    outlive_promise<void>(thread_goes_last, fail);
  }
}

// The first thread runs the function, and the second destroys it without waiting for it.
CASE(norace_promise_state_of_void_dropped_in_turn) {
  static std::shared_future<void> first;
  static std::shared_future<void> second;
  const auto share = [] {
    second = first = std::async(std::launch::deferred, [list = std::list{1}]() mutable {
                       list.push_back(2);
                     }).share();
  };
  share();
  run_in_turn([] { std::exchange(first, {}).wait(); }, [] { second = {}; });
  share();
  static const std::shared_future<void> none;
  run_in_turn([] { first.wait(), first = none; }, [] { second = none; });
}

CASE(norace_promise_kept_at_exit) {
  static std::promise<int> promise;
  static std::future<int> future = promise.get_future();
  std::thread([] {
    promise.set_value_at_thread_exit(1);
    write_shared_data();
  }).detach();
  REQUIRE(future.get() == shared_data);
}

static void format_around_write() {
  std::ostringstream() << 1.5 << std::flush;
  write_shared_data();
  std::ostringstream() << 1.5 << std::flush;
}
CASE(race_despite_streams) { run_in_turn(format_around_write, format_around_write); }

static void print_line() { std::cout << "job " << 1 << ' ' << std::string("done") << '\n'; }
CASE(norace_standard_streams) { run_in_turn(print_line, print_line); }

static void print_in_hexadecimal() { std::cout << std::hex << 1; }
CASE(race_on_the_flags_of_standard_streams) {
  run_in_turn(print_in_hexadecimal, print_in_hexadecimal);
}

struct Words : std::numpunct<char> {
  std::string do_truename() const override { return "certainly, and at great length"; }
};
static void format_with(std::locale& locale) {
  std::ostringstream stream;
  stream.imbue(std::exchange(locale, std::locale::classic()));
  stream << std::boolalpha << true << std::use_facet<std::ctype<char>>(locale).narrow('x', 0);
  REQUIRE(stream.str().starts_with("certainly"));
}
CASE(norace_shared_locale) {
  static std::locale first(std::locale::classic(), new Words);
  static std::locale second = first;
  run_in_turn([] { format_with(first); }, [] { format_with(second); });
}

// The search never comes to the new node.
CASE(race_map_search) {
  static std::map<int, int> map{{1, 1}, {2, 2}, {3, 3}};
  run_in_turn([] { map[4] = 4; }, [] { REQUIRE(map.contains(1)); });
}

CASE(race_list_end) {
  static std::list<int> list{1};
  run_in_turn([] { list.push_back(2); }, [] { escape(&list.back()); });
}

CASE(race_between_streams_of_one_file) {
  static std::ifstream* file;
  std::ifstream own("/proc/self/status");
  file = &own;
  const auto read_line = [] {
    std::string line;
    std::getline(*file, line);
  };
  run_in_turn(read_line, read_line);
}

CASE(norace_file_stream_under_a_lock) {
  static std::ofstream file("/dev/null");
  static std::mutex mutex;
  const auto print = [] {
    const std::lock_guard hold(mutex);
    file << 1 << '\n';
  };
  run_in_turn(print, print);
}

CASE(race_notify_of_a_condition_that_is_deleted) {
  static auto* const condition = new std::condition_variable;
  run_in_turn([] { condition->notify_all(); }, [] { delete condition; });
}
