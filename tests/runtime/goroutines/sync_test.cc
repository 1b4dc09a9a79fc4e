#include <mutex>
#include <shared_mutex>

#include "tests/runtime/goroutines/fixture.h"

namespace heddle {
namespace {

// Runs `body` in `count` goroutines and in two ordinary threads.
template <class Body>
void everywhere(int count, Body body) {
  WaitGroup group;
  for (int index = 0; index < count; index++) group.go(body);
  std::thread thread(body);
  body();
  thread.join();
  group.wait();
}

TEST_P(Goroutines, MutexExcludes) {
  Mutex mutex;
  int total = 0;
  everywhere(8, [&] {
    for (int round = 0; round < 2000; round++) {
      const std::lock_guard hold(mutex);
      const int before = total;
      if (round % 200 == 0) yield();
      total = before + 1;
    }
  });
  EXPECT_EQ(total, 20'000);
  EXPECT_TRUE(mutex.try_lock());
  EXPECT_FALSE(mutex.try_lock());
  in_goroutine([&] { mutex.unlock(); });
}

TEST(Mutex, IsHandedToAStarvingWaiter) {
  step_by_step([] {
    Mutex mutex;
    bool served = false;
    mutex.lock();
    WaitGroup group;
    group.go([&] {
      const std::lock_guard hold(mutex);
      served = true;
    });
    // This goroutine never leaves the mutex free while the other runs.
    for (int round = 0; round < 3; round++) {
      sleep(2ms);
      settle();
      mutex.unlock();
      mutex.lock();
    }
    EXPECT_TRUE(served);
    mutex.unlock();
    group.wait();
  });
}

TEST_P(Goroutines, ManyAddressesKeepTheirOwnWaiters) {
  std::vector<Mutex> mutexes(4000);
  std::vector<std::atomic<bool>> is_open(mutexes.size());
  WaitGroup group;
  for (std::size_t index = 0; index < mutexes.size(); index++) {
    mutexes[index].lock();
    for (int waiter = 0; waiter < 2; waiter++) {
      group.go([&, index] {
        const std::lock_guard hold(mutexes[index]);
        EXPECT_TRUE(is_open[index]);
      });
    }
  }
  in_goroutine(settle);
  for (std::size_t step = 0; step < mutexes.size(); step++) {
    const std::size_t index = step * 7919 % mutexes.size();
    is_open[index] = true;
    mutexes[index].unlock();
  }
  group.wait();
}

TEST_P(Goroutines, RWMutexExcludesWriters) {
  RWMutex mutex;
  int first = 0;
  int second = 0;
  everywhere(8, [&] {
    for (int round = 0; round < 1000; round++) {
      if (round % 10 == 0) {
        const std::lock_guard hold(mutex);
        first++;
        yield();
        second++;
      } else {
        const std::shared_lock hold(mutex);
        ASSERT_EQ(first, second);
      }
    }
  });
  EXPECT_EQ(second, 1000);
}

TEST(RWMutex, ReadersAndWritersTakeTurns) {
  step_by_step([] {
    RWMutex mutex;
    std::string order;
    WaitGroup group;
    mutex.lock_shared();
    EXPECT_FALSE(mutex.try_lock());
    for (const char kind : {'w', 'W', 'r', 'r'}) {
      group.go([&, kind] {
        kind == 'r' ? mutex.lock_shared() : mutex.lock();
        order += kind;
        kind == 'r' ? mutex.unlock_shared() : mutex.unlock();
      });
      settle();
    }
    EXPECT_FALSE(mutex.try_lock_shared());
    mutex.unlock_shared();
    group.wait();
    EXPECT_EQ(order, "wrrW");
  });
}

TEST_P(Goroutines, WaitGroupReleasesAllAndIsReusable) {
  WaitGroup group;
  for (int round = 0; round < 50; round++) {
    std::atomic<int> finished = 0;
    group.add(5);
    for (int index = 0; index < 5; index++) {
      go([&] {
        finished++;
        group.done();
      });
    }
    everywhere(3, [&] {
      group.wait();
      EXPECT_EQ(finished, 5);
    });
  }
  EXPECT_THROW(group.done(), Panic);
  group.wait();
}

TEST_P(Goroutines, OnceRunsUntilAFunctionReturns) {
  Once once;
  int calls = 0;
  everywhere(10, [&] {
    try {
      once.call([&] {
        sleep(200us);
        if (++calls < 3) throw calls;  // NOLINT(misc-throw-by-value-catch-by-reference)
      });
      EXPECT_EQ(calls, 3);
    } catch (int attempt) {
      EXPECT_LT(attempt, 3);
    }
  });
}

TEST_P(Goroutines, CondPassesTheTurnAround) {
  Mutex mutex;
  Cond cond;
  int turn = 0;
  std::atomic<int> next_place = 0;
  everywhere(4, [&] {
    const int place = next_place++;
    for (int round = 0; round < 50; round++) {
      std::unique_lock hold(mutex);
      cond.wait(hold, [&] { return turn % 6 == place; });
      turn++;
      cond.notify_all();
    }
  });
  EXPECT_EQ(turn, 300);
  const std::lock_guard hold(mutex);
  EXPECT_FALSE(cond.wait_for(mutex, 1ms));
}

TEST(Cond, NotifiesOneAtATimeInOrder) {
  step_by_step([] {
    Mutex mutex;
    Cond cond;
    std::string order;
    for (const char name : {'a', 'b', 'c'}) {
      go([&, name] {
        std::unique_lock hold(mutex);
        if (cond.wait_for(hold, 1h)) order += name;
      });
      settle();
    }
    for (const char* expected : {"a", "ab", "abc"}) {
      cond.notify_one();
      settle();
      EXPECT_EQ(order, expected);
    }
  });
}

TEST_P(Goroutines, SemaphoreBoundsItsHolders) {
  Semaphore semaphore(3);
  std::atomic<int> inside = 0;
  everywhere(10, [&] {
    for (int round = 0; round < 100; round++) {
      if (round % 2 == 0) {
        semaphore.acquire();
      } else if (!semaphore.try_acquire_for(20us)) {
        continue;
      }
      EXPECT_LE(++inside, 3);
      yield();
      inside--;
      semaphore.release();
    }
  });
  for (int permit = 0; permit < 3; permit++) EXPECT_TRUE(semaphore.try_acquire());
  EXPECT_FALSE(semaphore.try_acquire_for(1ms));
  EXPECT_THROW(semaphore.release(-1), Panic);
}

TEST_P(Goroutines, CancellationReachesOnlyDescendants) {
  const auto [root, cancel_root] = with_cancel({});
  const auto [child, cancel_child] = with_cancel(root);
  const auto [sibling, cancel_sibling] = with_timeout(root, 1h);
  const RecvChan<Unit> grandchild_done = with_cancel(child).context.done();
  WaitGroup group;
  group.go([&] { grandchild_done.recv(); });
  cancel_child();
  cancel_child();
  group.wait();
  EXPECT_EQ(child.error(), std::errc::operation_canceled);
  EXPECT_EQ(with_cancel(child).context.error(), std::errc::operation_canceled);
  EXPECT_FALSE(without_cancel(child).error() || root.error() || sibling.error());
  cancel_root();
  EXPECT_EQ(sibling.error(), std::errc::operation_canceled);
}

TEST_P(Goroutines, EarliestDeadlineWins) {
  const auto [parent, cancel_parent] = with_timeout({}, 2ms);
  const auto [child, cancel_child] = with_timeout(parent, 1h);
  EXPECT_EQ(child.deadline(), parent.deadline());
  child.done().recv();
  EXPECT_GE(Clock::now(), *parent.deadline());
  cancel_child();
  EXPECT_EQ(child.error(), std::errc::timed_out);
  EXPECT_EQ(with_timeout({}, -1s).context.error(), std::errc::timed_out);
  EXPECT_EQ(Context().deadline(), std::nullopt);
}

TEST(Context, CarriesValuesDownADeepChain) {
  static constinit ContextKey<std::shared_ptr<int>> pointer;
  static constinit ContextKey<int> depth;
  const auto shared = std::make_shared<int>();
  in_goroutine([&] {
    const auto [root, cancel] = with_cancel(with_value({}, pointer, shared));
    Context leaf = root;
    for (int level = 1; level <= 50'000; level++) {
      leaf = with_value(with_cancel(leaf).context, depth, level);
    }
    EXPECT_EQ(*leaf.value(depth), 50'000);
    EXPECT_EQ(*leaf.value(pointer), shared);
    EXPECT_EQ(root.value(depth), nullptr);
    cancel();
    EXPECT_TRUE(leaf.error());
  });
  EXPECT_EQ(shared.use_count(), 1);
}

TEST_P(Goroutines, TaskGroupCancelsAndRethrowsTheFirstException) {
  TaskGroup group;
  std::atomic<int> cancelled = 0;
  for (int index = 0; index < 5; index++) {
    group.go([&](const Context& context) {
      context.done().recv();
      cancelled++;
      throw std::runtime_error("later");
    });
  }
  group.go([] { throw std::out_of_range("first"); });
  EXPECT_THROW(group.wait(), std::out_of_range);
  EXPECT_EQ(cancelled, 5);

  TaskGroup().go([&](const Context& context) { cancelled += context.done().recv() ? 0 : 1; });
  EXPECT_EQ(cancelled, 6);
}

}  // namespace
}  // namespace heddle
