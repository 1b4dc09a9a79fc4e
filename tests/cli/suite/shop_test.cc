#include "shop.h"

#include <gtest/gtest.h>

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
