// Starting other programs. No shell is involved, so arguments stay as they are.
#pragma once

#include <csignal>
#include <optional>
#include <string>
#include <vector>

namespace heddle::cli {

// A program, looked up in PATH unless it holds a slash, and its arguments.
using Command = std::vector<std::string>;

// How a process ended.
struct Outcome {
  int status = 0;  // Meaningful when `signal` is zero.
  int signal = 0;

  [[nodiscard]] bool exited_with(int expected) const { return signal == 0 && status == expected; }
};

// `status` is from waitpid().
Outcome decode_status(int status);

struct Captured {
  Outcome outcome;
  std::string output;  // Standard output and standard error, interleaved.
};

// All of these throw Error if the program cannot be started.

[[noreturn]] void replace_process(const Command& command);

// Runs the command with empty input and waits for it.
Captured run_captured(const Command& command);

// While one exists, this process outlives the signals that would end it, and can clean up: they go
// to the program that run() is waiting for, or to the next one that it starts.
class SignalRelay {
 public:
  SignalRelay();
  SignalRelay(const SignalRelay&) = delete;
  SignalRelay& operator=(const SignalRelay&) = delete;
  ~SignalRelay();

  // Runs the command with this process's input and output, and waits for it.
  [[nodiscard]] Outcome run(const Command& command) const;

  // The same in steps: the caller waits for the child, and deals with each signal.
  [[nodiscard]] pid_t launch(const Command& command) const;
  [[nodiscard]] std::optional<siginfo_t> await(int milliseconds) const;

 private:
  sigset_t awaited_{};
  sigset_t original_mask_{};
};

// Ends this process in the same way, with the same status or by the same signal.
[[noreturn]] void end_like(Outcome outcome);

}  // namespace heddle::cli
