#include <boost/context/fiber.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/operations.hpp>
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
