// What a host needs to report a fault that it has found. Call these outside the engine.
#pragma once

#include <atomic>

#include "racert/origin.h"
#include "racert/report/fault.h"

namespace heddle::racert {

TaskDescription describe_task(const Task* task);

// The running task's.
base::StackId stack_at(Origin origin);

// Waits for any other report, and adds what is known of the memory at `fault.address`.
void report(Fault fault);

// For a thread that nobody has joined or detached by the end of the process.
void report_if_leaked(const TaskDescription& thread);

// Writes a line where reports go.
void warn(std::string_view line);

// A thread that writes a report sleeps while names are looked up, but not for the program's sake.
class [[nodiscard]] Reporting {
 public:
  Reporting() { any = true; }
  Reporting(const Reporting&) = delete;
  Reporting& operator=(const Reporting&) = delete;
  ~Reporting() { any = false; }

  static bool is_under_way() { return any; }

 private:
  static inline constinit std::atomic<bool> any = false;
};

// Whether a thread, by the kernel's number, is inside the engine or may be writing a report. A
// hint.
bool may_wait_for_engine(int thread_id);

}  // namespace heddle::racert
