// A GoogleTest program for <heddle/gtest.h>. Some of its tests are meant to fail, and FileCheck
// judges the output.
#include <heddle/chan.h>
#include <heddle/go.h>
#include <heddle/gtest.h>

using namespace std::chrono_literals;

static const bool checks_leaks =
    heddle::check_tests_for_goroutine_leaks({.grace = 100ms, .ignore = {"start_server"}});

static void wait_for_job(const heddle::Chan<int>& jobs) { jobs.recv(); }
static void start_server() { heddle::go(wait_for_job, heddle::Chan<int>()); }

TEST(Leaks, Waiters) {
  for (int count = 0; count < 25; count++) heddle::go(wait_for_job, heddle::Chan<int>());
}
// CHECK: leak_check.cc:[[@LINE-3]]: Failure
// CHECK: The test leaked 25 goroutines.
// CHECK: goroutine {{[0-9]+}} [chan receive
// CHECK: wait_for_job
// CHECK: created by Leaks_Waiters_Test::TestBody
// CHECK-NEXT: leak_check.cc:[[@LINE-7]]
// CHECK: and 5 more.
// CHECK: [  FAILED  ] Leaks.Waiters

TEST(Leaks, NotThoseThatEndOrCameBefore) {
  const heddle::GoroutineLeakCheck patient({.grace = 1h});
  for (int count = 0; count < 100; count++) heddle::go([] { heddle::sleep(5ms); });
}
// CHECK: [       OK ] Leaks.NotThoseThatEndOrCameBefore

TEST(Leaks, NotThoseThatAreIgnored) { start_server(); }
// CHECK: [       OK ] Leaks.NotThoseThatAreIgnored

TEST(Leaks, NotAfterAFailure) {
  heddle::go(wait_for_job, heddle::Chan<int>());
  FAIL();
}
// CHECK-NOT: leaked
// CHECK: [  FAILED  ] Leaks.NotAfterAFailure
// CHECK: 2 FAILED TESTS
