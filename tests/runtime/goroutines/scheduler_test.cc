#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cfenv>
#include <fstream>
#include <mutex>
#include <set>
#include <shared_mutex>

#include "tests/runtime/goroutines/fixture.h"

namespace heddle {

INSTANTIATE_TEST_SUITE_P(Processors, Goroutines, testing::Values(1, 2, 8),
                         testing::PrintToStringParamName());

namespace {

// Parks until it wakes on another thread. A goroutine that keeps the old one makes sure of that.
void migrate() {
  const pid_t first = gettid();
  while (gettid() == first) {
    const Chan<Unit> kept(1);
    const Chan<Unit> freed;
    go([=] {
      lock_os_thread();
      kept.send({});
      freed.recv();
      unlock_os_thread();
    });
    kept.recv();
    freed.close();
  }
}

std::size_t resident_bytes() {
  std::size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * 4096;
}

[[gnu::noinline]] int use_stack(std::size_t bytes) {
  volatile char frame[1024] = {1};
  return bytes <= sizeof frame ? 0 : use_stack(bytes - sizeof frame) + frame[0];
}

TEST_P(Goroutines, EachRunsOnce) {
  std::vector<int> runs(20'000);
  WaitGroup group;
  for (std::size_t first = 0; first < runs.size(); first += 1000) {
    group.go([&, first] {
      for (std::size_t index = first; index < first + 1000; index++) {
        group.go([&runs, index] { runs[index]++; });
      }
    });
  }
  group.wait();
  EXPECT_EQ(std::ranges::count(runs, 1), runs.size());
}

TEST_P(Goroutines, TakeArgumentsAndClosuresOfAnyShape) {
  struct alignas(256) Large {
    std::array<int, 500> numbers{7};
  };
  const Chan<int> results;
  go([](std::unique_ptr<int> number, const SendChan<int>& out) { out.send(*number); },
     std::make_unique<int>(5), results);
  EXPECT_EQ(results.recv(), 5);
  go([large = Large(), results] {
    results.send(reinterpret_cast<std::uintptr_t>(&large) % 256 == 0 ? large.numbers[0] : 0);
  });
  EXPECT_EQ(results.recv(), 7);

  const auto shared = std::make_shared<int>();
  go([shared] {});
  await([&] { return shared.use_count() == 1; });
}

TEST_P(Goroutines, AreCountedAndNumbered) {
  const Chan<std::uint64_t> ids;
  for (int index = 0; index < 300; index++) go([ids] { ids.send(goroutine_id()); });
  EXPECT_EQ(goroutine_count(), 300);
  std::set<std::uint64_t> seen{goroutine_id()};
  for (int index = 0; index < 300; index++) seen.insert(*ids.recv());
  EXPECT_EQ(seen.size(), 301);
}

TEST_P(Goroutines, LoopsWithoutCallsArePreempted) {
  std::atomic<int> started = 0;
  const int count = GetParam() + 2;
  WaitGroup group;
  for (int index = 0; index < count; index++) {
    group.go([&] {
      for (started++; started <= count;) {
      }
    });
  }
  await([&] { return started == count; });
  in_goroutine([&] {
    sleep(1ms);
    started++;
  });
  group.wait();
}

TEST_P(Goroutines, PreemptedHolderOfForeignLockRunsAgain) {
  std::mutex mutex;
  std::atomic<int> arrived = 0;
  const int count = GetParam() + 4;
  int total = 0;
  WaitGroup group;
  for (int index = 0; index < count; index++) {
    group.go([&] {
      arrived++;
      const std::lock_guard hold(mutex);
      while (arrived < count) {
      }
      total++;
    });
  }
  group.wait();
  EXPECT_EQ(total, count);
}

TEST_P(Goroutines, UnannouncedSystemCallsGiveUpTheirProcessors) {
  std::array<int, 2> files{};
  ASSERT_EQ(pipe(files.data()), 0);
  std::atomic<int> blocked = 0;
  WaitGroup group;
  for (int index = 0; index < 30; index++) {
    group.go([&, index] {
      char byte = 0;
      const auto read_one = [&] { return read(files[0], &byte, 1); };
      blocked++;
      EXPECT_EQ(index % 2 == 0 ? read_one() : blocking(read_one), 1);
    });
  }
  await([&] { return blocked == 30; });
  in_goroutine([&] { EXPECT_EQ(write(files[1], std::string(30, 'x').data(), 30), 30); });
  group.wait();
  for (const int file : files) close(file);
}

TEST_P(Goroutines, PreemptionInterruptsNoSleep) {
  WaitGroup group;
  for (int index = 0; index < GetParam() + 1; index++) {
    group.go([] {
      for (const TimePoint end = Clock::now() + 40ms; Clock::now() < end;) {
        for (const TimePoint pause = Clock::now() + 200us; Clock::now() < pause;) {
        }
        ASSERT_EQ(usleep(20), 0);
      }
    });
  }
  group.wait();
}

TEST_P(Goroutines, BusyPairStarvesNoOther) {
  const Chan<int> ball;
  std::atomic<int> others = 0;
  WaitGroup group;
  group.go([&] {
    group.go([&] { others++; });
    group.go([&] {
      while (ball.recv()) {
      }
    });
    while (others < 2) ball.send(0);
    ball.close();
  });
  group.go([&] { others++; });
  group.wait();
}

TEST_P(Goroutines, ProcessorCountChangesWhileTheyRun) {
  std::atomic<bool> stop = false;
  WaitGroup group;
  for (int index = 0; index < 20; index++) {
    group.go([&] {
      while (!stop) sleep(50us);
    });
  }
  std::size_t previous = GetParam();
  for (const std::size_t count : {4, 1, 16, 2, 1}) {
    in_goroutine([&] { EXPECT_EQ(set_max_procs(count), std::exchange(previous, count)); });
    in_goroutine([] { sleep(1ms); });
  }
  stop = true;
  group.wait();
  EXPECT_THROW(set_max_procs(0), Panic);
}

TEST_P(Goroutines, ThreadLockNestsAndExcludesOthers) {
  in_goroutine([] {
    lock_os_thread();
    lock_os_thread();
    const pid_t own = gettid();
    unlock_os_thread();
    for (int round = 0; round < 20; round++) {
      in_goroutine([own] { EXPECT_NE(gettid(), own); });
      yield();
      sleep(10us);
      EXPECT_EQ(gettid(), own);
    }
    unlock_os_thread();
    migrate();
  });
}

TEST_P(Goroutines, LockedThreadEndsWithItsGoroutine) {
  pid_t thread = 0;
  in_goroutine([&] {
    lock_os_thread();
    thread = gettid();
  });
  await([&] { return tgkill(getpid(), thread, 0) != 0; });
}

thread_local pid_t own_thread = gettid();
constinit thread_local int plain_local = 0;

TEST_P(Goroutines, ThreadStateIsTheCurrentThreads) {
  in_goroutine([] {
    for (int round = 0; round < 5; round++) {
      const int* const volatile before = &plain_local;
      const std::thread::id thread = std::this_thread::get_id();
      EXPECT_EQ(own_thread, gettid());
      errno = EDOM;
      migrate();
      EXPECT_EQ(errno, EDOM);
      EXPECT_NE(before, &plain_local);
      EXPECT_NE(thread, std::this_thread::get_id());
      EXPECT_EQ(own_thread, gettid());
      EXPECT_EQ(close(-1), -1);
      EXPECT_EQ(errno, EBADF);
    }
  });
}

TEST_P(Goroutines, RoundingModeIsTheirOwn) {
  in_goroutine([] {
    std::fesetround(FE_UPWARD);
    in_goroutine([] { EXPECT_EQ(std::fegetround(), FE_TONEAREST); });
    migrate();
    EXPECT_EQ(std::fegetround(), FE_UPWARD);
  });
}

TEST_P(Goroutines, MayBlockInCatchAndWhileUnwinding) {
  struct Mover {
    ~Mover() {
      migrate();
      in_goroutine([] { EXPECT_EQ(std::uncaught_exceptions(), 0); });
      EXPECT_EQ(std::uncaught_exceptions(), 1);
    }
  };
  const auto rethrow = [](int number) {
    try {
      const Mover mover;
      throw number;
    } catch (int) {
      migrate();
      in_goroutine([] { EXPECT_FALSE(std::current_exception()); });
      throw;
    }
  };
  WaitGroup group;
  for (int number = 0; number < 4; number++) {
    group.go([=] {
      try {
        rethrow(number);
      } catch (int caught) {
        EXPECT_EQ(caught, number);
      }
    });
  }
  group.wait();
}

template <class Lock>
void block_while_holding() {
  Lock lock;
  int inside = 0;
  WaitGroup group;
  for (int index = 0; index < 10; index++) {
    group.go([&] {
      const std::lock_guard hold(lock);
      EXPECT_EQ(++inside, 1);
      sleep(100us);
      inside--;
    });
  }
  group.wait();
  EXPECT_TRUE(lock.try_lock());
  lock.unlock();
}

TEST_P(Goroutines, MayBlockWhileHoldingStandardLocks) {
  block_while_holding<std::mutex>();
  block_while_holding<std::recursive_mutex>();
  block_while_holding<std::shared_mutex>();
}

TEST_P(Goroutines, HaveLocalsOfTheirOwn) {
  const auto shared = std::make_shared<int>();
  const GoroutineLocal<std::shared_ptr<int>> pointer;
  const GoroutineLocal<int> number;
  const auto use = [&](int own) {
    EXPECT_EQ(*pointer, nullptr);
    *pointer = shared;
    *number += own;
    sleep(100us);
    EXPECT_EQ(*number, own);
  };
  for (int index = 0; index < 50; index++) go(use, index);
  std::thread(use, 100).join();
  await([] { return goroutine_count() == 0; });
  EXPECT_EQ(shared.use_count(), 1);
}

TEST(Stacks, GrowToTheirSizeAndReturnIdleMemory) {
  const std::size_t before = resident_bytes();
  const Chan<Unit> done;
  go({.stack_size = 64 << 20}, [&] {
    use_stack(50 << 20);
    EXPECT_GT(resident_bytes(), before + (45 << 20));
    done.close();
  });
  done.recv();
  await([&] { return resident_bytes() < before + (10 << 20); });

  const std::size_t usual = set_stack_size(3 << 20);
  in_goroutine([] { use_stack(3 << 20); });
  EXPECT_EQ(set_stack_size(usual), 4 << 20);
}

TEST(Stacks, ParkedGoroutineTakesOnePage) {
  constexpr int count = 20'000;
  const std::size_t before = resident_bytes();
  const Chan<Unit> end;
  WaitGroup started;
  WaitGroup group;
  started.add(count);
  for (int index = 0; index < count; index++) {
    group.go([&] {
      started.done();
      end.recv();
    });
  }
  started.wait();
  EXPECT_LT(resident_bytes(), before + (count * 4500));
  end.close();
  group.wait();
}

TEST(Idleness, WakesNoThread) {
  const auto wake_ups = [] {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_nvcsw;
  };
  const Timer far_off(1h);
  in_goroutine([] { sleep(1ms); });
  await([&] {
    const long before = wake_ups();
    sleep(200ms);
    return wake_ups() - before <= 1;
  });
}

}  // namespace
}  // namespace heddle
