// Runs each test on several numbers of processors, and checks that it leaves no goroutine behind.
#pragma once

#include <gtest/gtest.h>
#include <heddle/heddle.h>

#include <string>
#include <string_view>
#include <thread>

namespace heddle {

using namespace std::chrono_literals;

// For what is sure to happen. The test's time limit is the only clock.
template <class Condition>
void await(Condition condition) {
  while (!condition()) sleep(100us);
}

// Runs `body` in a goroutine, and waits for it.
template <class Body>
void in_goroutine(Body body) {
  WaitGroup group;
  group.go(body);
  group.wait();
}

// Runs `body` with one processor, where goroutines that were started or woken have all run until
// they block after a call of settle().
template <class Body>
void step_by_step(Body body) {
  set_max_procs(1);
  in_goroutine(body);
}

inline void settle() {
  for (int round = 0; round < 100; round++) yield();
}

class Goroutines : public testing::TestWithParam<int> {
 protected:
  void SetUp() override { set_max_procs(GetParam()); }
  void TearDown() override {
    await([] { return goroutine_count() == 0; });
  }
};

}  // namespace heddle
