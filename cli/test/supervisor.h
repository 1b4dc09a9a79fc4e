// Runs the command, and sees it and all that it starts to an end.
#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include "cli/process.h"
#include "cli/report/results.h"
#include "cli/test/journal.h"
#include "cli/test/process_tree.h"

namespace heddle::cli::test {

using Duration = std::chrono::milliseconds;

inline constexpr int status_for_timeout = 124;

struct TimeLimits {
  Duration run{};     // Zero for none.
  Duration linger{};  // For what the command leaves running.
};

class Supervisor {
 public:
  // `poll` is called many times a second while a command runs.
  Supervisor(const SignalRelay& signals, const Journal& journal, std::function<void()> poll)
      : signals_(signals), journal_(journal), poll_(std::move(poll)) {}

  // Gives the run's status, problem, stacks and time. Throws Error if it cannot be started.
  report::Run run(const Command& command, TimeLimits limits);

  [[nodiscard]] bool has_timed_out() const { return has_timed_out_; }

  // The signal that asked this process to end, or zero.
  [[nodiscard]] int interruption() const { return interruption_; }

 private:
  // False if time ran out, or if a signal asked this process to end.
  bool wait_until(const std::function<bool()>& is_done, std::optional<Duration> limit);
  bool handle(const siginfo_t& signal);
  void reap();
  [[nodiscard]] bool has_all_ended() const;
  std::string dump_all() const;
  void kill_all();
  void leave_running();

  const SignalRelay& signals_;
  const Journal& journal_;
  std::function<void()> poll_;
  ProcessTree tree_;
  pid_t child_ = 0;
  std::optional<Outcome> outcome_;
  bool has_children_ = false;
  bool has_timed_out_ = false;
  int interruption_ = 0;
};

}  // namespace heddle::cli::test
