// A fault that is not a pair of accesses, as a detector hands it to report_fault().
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "base/address.h"
#include "base/stack_table.h"
#include "racert/report/kinds.h"
#include "racert/report/race.h"

namespace heddle::racert {

// Printed as "CAPTION by TASK:" above the frames.
struct FaultStack {
  // Such as "Lock {} acquired". "{}" becomes the name of `subject`, or else its address.
  std::string_view caption;
  Address subject{};
  base::StackId stack{};
  TaskDescription task;
  std::uint32_t life = 0;  // Differs for a later object at the address of `subject`.
};

// Nothing that it points to needs to outlive report_fault().
struct Fault {
  FaultKind kind{};
  // Such as "unlock of a mutex that is not locked". It is part of the fault's identity in
  // baselines, so it holds nothing that differs between runs, such as an address or a count.
  std::string_view description;
  // At least one, the most telling first. Suppressions match any of them.
  std::span<const FaultStack> stacks;
  // If it is not zero, the report says what lies there.
  Address address{};
  MemoryDescription memory;
};

// A signal that is about to end the process.
struct Crash {
  int signal = 0;
  std::optional<Address> fault;
  base::StackId stack{};
  TaskDescription task;
};

// What the options ask detectors to look for. report_fault() does not check again.
struct WantedFaults {
  bool detect_deadlocks = true;
  bool report_mutex_bugs = true;
  bool report_destroy_locked = true;
  bool report_thread_leaks = true;
  bool report_signal_unsafe = true;
  bool report_use_after_free = true;
  bool report_atomic_races = true;
};

// Written only by start_reporting(), before the program runs.
inline constinit WantedFaults wanted_faults;

}  // namespace heddle::racert
