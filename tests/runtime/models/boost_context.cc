#include <boost/context/fiber.hpp>
#include <boost/coroutine2/coroutine.hpp>
#include <boost/fiber/buffered_channel.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/mutex.hpp>
#include <boost/fiber/operations.hpp>
#include <mutex>
#include <utility>

#include "tests/programs/cases.h"

namespace {

using boost::context::fiber;

fiber* parked;

void start_and_park() {
  auto* started = new fiber([](fiber&& caller) {
    write_shared_data();
    caller = std::move(caller).resume();
    write_shared_data();
    return std::move(caller);
  });
  *started = std::move(*started).resume();
  __atomic_store_n(&parked, started, __ATOMIC_RELEASE);
}

void resume_parked() {
  fiber* started = __atomic_load_n(&parked, __ATOMIC_ACQUIRE);
  *started = std::move(*started).resume();
  delete started;
}

[[gnu::noinline]] void write_in_fiber() {
  boost::this_fiber::yield();
  write_shared_data();
}

void run_two_fibers() {
  boost::fibers::fiber idle([] { boost::this_fiber::yield(), boost::this_fiber::yield(); });
  boost::fibers::fiber(write_in_fiber).join();
  idle.join();
}

}  // namespace

CASE(exact_fiber_that_changes_threads) { run_in_turn(start_and_park, resume_parked); }

CASE(exact_fibers_of_one_thread) { run_two_fibers(), write_shared_data(), run_two_fibers(); }

CASE(exact_fibers_that_are_unwound) {
  for (int count = 0; count < 20000; count++) {
    fiber unfinished([](fiber&& caller) {
      write_shared_data();
      return std::move(caller).resume();
    });
    unfinished = std::move(unfinished).resume();
  }
}

CASE(race_with_a_fiber) { run_in_turn(write_shared_data, run_two_fibers); }
// CHECK: by fiber
// CHECK: write_in_fiber
// CHECK-NOT: run_two_fibers()
// CHECK: Previous write

CASE(exact_coroutine_that_changes_threads) {
  using Generator = boost::coroutines2::coroutine<int>;
  static Generator::pull_type numbers([](Generator::push_type& yield) {
    for (int count = 0; count < 3; count++) write_shared_data(), yield(count);
  });
  for (int count = 0; count < 2; count++) join_thread(start_thread([] { numbers(); }));
  REQUIRE(numbers.get() == 2 && shared_data == 3);
}

template <int Which>
static void write_under_fiber_mutex() {
  static boost::fibers::mutex mutex;
  const std::scoped_lock hold(mutex);
  write_shared_data();
}

CASE(exact_fiber_mutex) { run_in_turn(write_under_fiber_mutex<0>, write_under_fiber_mutex<0>); }
CASE(race_under_the_wrong_fiber_mutex) {
  run_in_turn(write_under_fiber_mutex<0>, write_under_fiber_mutex<1>);
}
// CHECK: locked at

CASE(exact_channel_between_threads) {
  static boost::fibers::buffered_channel<int*> channel(2);
  run_together(
      [] {
        for (int count = 0; count < 1000; count++) channel.push(new int(count));
        channel.close();
      },
      [] {
        int expected = 0;
        for (const int* item : channel) REQUIRE(*item == expected++), delete item;
      });
}

CASE(exact_join_from_another_thread) {
  static boost::fibers::fiber shared;
  static std::mutex mutex;
  run_together(
      [] {
        boost::fibers::fiber own([] { write_shared_data(); });
        std::scoped_lock{mutex}, shared = std::move(own);
        boost::this_fiber::yield();
        reach_step(1), await_step(2);
      },
      [] {
        await_step(1);
        boost::fibers::fiber taken;
        std::scoped_lock{mutex}, taken = std::move(shared);
        taken.join();
        write_shared_data();
        reach_step(2);
      });
}

CASE(race_between_fibers_on_one_reused_stack) {
  struct OneStack {
    static boost::context::stack_context allocate() {
      static char* const memory = static_cast<char*>(malloc(1 << 16));
      return {.size = 1 << 16, .sp = memory + (1 << 16)};
    }
    static void deallocate(boost::context::stack_context /*stack*/) {}
  };
  OneStack::allocate();
  const auto write = [] {
    fiber(std::allocator_arg, OneStack(), [](fiber&& caller) {
      return write_shared_data(), std::move(caller);
    }).resume();
  };
  run_in_turn(write, write);
}
// CHECK: shared_data
