// Which CTest test a process belongs to. CTest tells a test nothing, but its log has the name,
// command and output of each.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "cli/test/journal.h"

namespace heddle::cli::test {

class CtestLogs {
 public:
  CtestLogs() = default;
  CtestLogs(const CtestLogs&) = delete;
  CtestLogs& operator=(const CtestLogs&) = delete;
  ~CtestLogs();

  // Holds the process's log open, since the next ctest in that directory replaces it.
  void watch(const ProcessRecord& process);

  // Reads what has been added to the logs, and lets go of those that are finished.
  void read();

  // Empty if it is not known.
  [[nodiscard]] std::string test_of(const ProcessRecord& process) const;

 private:
  struct Entry {
    std::string name;
    std::string command;  // Each word in quotes, after a space.
  };

  struct Log {
    int descriptor = -1;
    std::vector<Entry> entries;
    std::string unread;  // The beginning of a line.
    bool in_output = false;
    bool has_ended = false;
  };

  void read_line(Log& log, std::string_view line);

  std::vector<Log> logs_;
  std::map<std::uint64_t, std::size_t> open_by_inode_;
  std::map<ProcessNumber, std::size_t> log_of_;
  std::map<ProcessNumber, std::string> marked_;  // Those that printed their number.
};

}  // namespace heddle::cli::test
