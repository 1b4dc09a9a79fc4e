#include "shop.h"

#include <gtest/gtest.h>
#include <pthread.h>
#include <sched.h>

#include <array>
#include <cstdlib>

namespace {

void sell_twice() {
  Till till;
  twice([&] { till.sell(); });
}

TEST(Shop, Sells) { sell_twice(); }
TEST(Shop, IsQuiet) {}

TEST(Shop, CountsInALambda) {
  int count = 0;
  // Another lambda
  twice([&] { count++; });
}

TEST(Whole, SellsFirst) { sell_twice(); }
TEST(Whole, IsQuiet) {}
TEST(Whole, SellsAgain) { sell_twice(); }
TEST(Whole, StartsAProgram) { EXPECT_EQ(std::system("./tool visit"), 0); }

pthread_t left_behind;
int may_go_on = 0;

// Its class, Whole_Test_Leaves_Test, has "_Test" twice.
TEST(Whole, Test_Leaves) {
  const auto run = [](void* unused) {
    while (__atomic_load_n(&may_go_on, __ATOMIC_ACQUIRE) == 0) sched_yield();
    int late = 0;
    twice([&] { late++; });
    return unused;
  };
  pthread_create(&left_behind, nullptr, run, nullptr);
}

TEST(Whole, RunsBesideIt) {
  __atomic_store_n(&may_go_on, 1, __ATOMIC_RELEASE);
  pthread_join(left_behind, nullptr);
}

// Neither stack has a frame of the test that is at fault.
int ticks = 0;
int tickers_step = 0;
std::array<pthread_t, 2> tickers;

void* tick(void* unused) {
  while (__atomic_load_n(&tickers_step, __ATOMIC_RELAXED) == 0) sched_yield();
  ticks++;
  return unused;
}

TEST(Whole, StartsTickers) {
  for (pthread_t& each : tickers) pthread_create(&each, nullptr, tick, nullptr);
}

TEST(Whole, WaitsForTickers) {
  __atomic_store_n(&tickers_step, 1, __ATOMIC_RELAXED);
  for (const pthread_t each : tickers) pthread_join(each, nullptr);
}

// Threads that an earlier test started, but that race over the work of this one.
int jobs = 0;
int has_work = 0;
std::array<pthread_t, 2> workers;

void* work(void* unused) {
  while (__atomic_load_n(&has_work, __ATOMIC_ACQUIRE) == 0) sched_yield();
  jobs++;
  return unused;
}

TEST(Whole, StartsWorkers) {
  for (pthread_t& each : workers) pthread_create(&each, nullptr, work, nullptr);
}

TEST(Whole, GivesWork) {
  __atomic_store_n(&has_work, 1, __ATOMIC_RELEASE);
  for (const pthread_t each : workers) pthread_join(each, nullptr);
}

using WholeValues = testing::TestWithParam<int>;
TEST_P(WholeValues, RaceIfOdd) {
  int odd = 0;
  if (GetParam() % 2 == 1) twice([&] { odd++; });
}
INSTANTIATE_TEST_SUITE_P(Small, WholeValues, testing::Values(2, 3));

template <class Number>
using WholeTypes = testing::Test;
using Numbers = testing::Types<int, long>;
TYPED_TEST_SUITE(WholeTypes, Numbers, );
TYPED_TEST(WholeTypes, Add) {
  TypeParam sum = 0;
  twice([&] { sum++; });
}

}  // namespace
