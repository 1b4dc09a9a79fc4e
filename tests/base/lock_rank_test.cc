// The checked build ends the process at a lock that is out of order, and at no other.
#include "base/lock_rank.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <thread>

#include "base/lock.h"

namespace heddle::base {
namespace {

static_assert(sizeof(Lock<LockRank::arena>) == sizeof(std::uint32_t));

constinit Lock<LockRank::race_reports> outer;
constinit Lock<LockRank::sites> inner;

constexpr const char* inversion = "the lock race_reports is taken while sites is held";

TEST(LockRank, AcceptsTheRightOrderAndAnyOrderOfRelease) {
  outer.lock();
  inner.lock();
  outer.unlock();
  EXPECT_FALSE(holds_lock(LockRank::race_reports));
  EXPECT_TRUE(holds_lock(LockRank::sites));
  EXPECT_FALSE(holds_no_lock());
  inner.unlock();
  EXPECT_TRUE(holds_no_lock());
}

TEST(LockRank, NamesBothLocksOfAWrongOrder) {
  const Hold hold(inner);
  EXPECT_DEATH(outer.lock(), inversion);
  EXPECT_DEATH(note_may_acquire(LockRank::race_reports), inversion);
}

TEST(LockRank, ReportsASecondLockInsteadOfHanging) {
  const Hold hold(inner);
  EXPECT_DEATH(inner.lock(), "the lock sites is taken while sites is held");
}

TEST(LockRank, CountsLocksOfARankThatMayBeHeldTogether) {
  note_acquired(LockRank::sync_object);
  note_acquired(LockRank::sync_object);
  note_released(LockRank::sync_object);
  EXPECT_DEATH(outer.lock(), "while sync_object is held");
  note_released(LockRank::sync_object);
  EXPECT_TRUE(holds_no_lock());
}

TEST(LockRank, RefusesToReleaseWhatIsNotHeld) {
  EXPECT_DEATH(inner.unlock(), "the lock sites is released by a thread that does not hold it");
}

TEST(LockRank, KeepsThreadsApart) {
  const Hold hold(inner);
  std::thread([] {
    EXPECT_TRUE(holds_no_lock());
    const Hold hold(outer);
  }).join();
}

TEST(LockRank, ChargesASignalHandlerWithTheLocksThatItInterrupts) {
  const auto previous = std::signal(SIGUSR1, [](int) { const Hold hold(outer); });
  std::raise(SIGUSR1);
  const Hold hold(inner);
  EXPECT_DEATH(std::raise(SIGUSR1), inversion);
  std::signal(SIGUSR1, previous);
}

TEST(LockRank, LetsAChildReleaseItsOwnLocksAndResetThoseOfOtherThreads) {
  const Hold hold(outer);
  std::thread([] { inner.lock(); }).join();
  const auto in_child = [] {
    inner.reset_after_fork();
    {
      const Hold hold(inner);
    }
    outer.unlock();
    _exit(holds_no_lock() ? 0 : 1);
  };
  EXPECT_EXIT(in_child(), testing::ExitedWithCode(0), "");
  inner.reset_after_fork();
}

}  // namespace
}  // namespace heddle::base
