// Runs the engine inside the test, with a reporter that only collects.
#pragma once

#include <gtest/gtest.h>

#include <cstddef>
#include <vector>

#include "racert/report/race.h"

namespace heddle::racert {

class EngineTest : public testing::Test {
 protected:
  static void SetUpTestSuite();
  void TearDown() override;

  // The races since the last call.
  static std::vector<Race> take_races();
};

// A made-up code address. Two events with different numbers have different stacks.
constexpr Pc pc_numbered(std::size_t number) { return Pc{0x1000 + number}; }

std::vector<Pc> frames_of(base::StackId stack);

// An access as instrumented code makes it: the inline check, and then the hook.
void checked_access(AddressRange range, bool write, Pc pc);

// Makes the same access to other memory, so that the hook finds its site among the recent ones.
void rehearse_access(AddressRange range, bool write, Pc pc);

void force_sweep();

}  // namespace heddle::racert
