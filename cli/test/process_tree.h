// The processes below this one. A daemon is among them, since this process adopts orphans.
#pragma once

#include <sys/types.h>

#include <set>
#include <string>
#include <vector>

namespace heddle::cli::test {

class ProcessTree {
 public:
  // Leaves alone the children that this process has already, from before an exec.
  ProcessTree();

  // Those that still run, parents first. Heddle's own symbolizers are not among them.
  [[nodiscard]] std::vector<pid_t> members() const;

  void signal_all(int signal) const;

  // Goes on until none is left that could start another. Returns them.
  std::vector<pid_t> stop_all() const;

  // The present members, and what they start, are members no longer.
  void leave_alone();
  [[nodiscard]] bool leaves_any_alone() const { return !left_alone_.empty(); }

 private:
  std::set<pid_t> left_alone_;
};

// Such as "process 4711 (./server --port 80)", printable.
std::string describe_process(pid_t pid);

bool is_running(pid_t pid);

// The numbers that name the entries of a directory in /proc.
std::vector<pid_t> numbers_in(const std::string& directory);

// Empty if it cannot be read.
std::string read_process_file(pid_t pid, const std::string& name);

}  // namespace heddle::cli::test
