#include "shop.h"

#include <gtest/gtest.h>
#include <pthread.h>
#include <sched.h>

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

TEST(Whole, LeavesAThreadBehind) {
  const auto run = [](void* unused) {
    while (__atomic_load_n(&may_go_on, __ATOMIC_RELAXED) == 0) sched_yield();
    int late = 0;
    twice([&] { late++; });
    return unused;
  };
  pthread_create(&left_behind, nullptr, run, nullptr);
}

TEST(Whole, RunsBesideIt) {
  __atomic_store_n(&may_go_on, 1, __ATOMIC_RELAXED);
  pthread_join(left_behind, nullptr);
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
