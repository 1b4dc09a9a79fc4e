// Turns the journal's records into findings, each tied to its tests.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "cli/report/results.h"
#include "cli/test/ctest_logs.h"
#include "cli/test/journal.h"
#include "cli/test/sources.h"

namespace heddle::cli::test {

class Collector {
 public:
  using Listener = std::function<void(const report::Finding&)>;

  // `on_first_sight` hears of each certain finding once, before its tests are known.
  Collector(Sources sources, Listener on_first_sight)
      : sources_(std::move(sources)), on_first_sight_(std::move(on_first_sight)) {}

  void add(std::vector<Record> records);

  // Gives `results` its findings and tests.
  void finish(report::Results& results);

 private:
  struct Process {
    ProcessRecord record;
    const Process* parent = nullptr;  // The nearest ancestor that is checked too.
    std::vector<std::string> cases;   // Of GoogleTest, in the order in which they began.
    bool is_in_case = false;
  };

  // A GoogleTest case in a process, or the process as a whole.
  using Cause = std::pair<const Process*, std::string>;

  struct Key {
    std::string fingerprint;
    bool is_certain;

    auto operator<=>(const Key&) const = default;
  };

  void take(ProcessRecord& record);
  void take(const TestRecord& record);
  void take(FaultRecord& record);
  static Cause cause_of(const FaultRecord& fault, const Process& process);
  report::Finding describe(const FaultRecord& fault);
  report::Stack describe(const StackRecord& record, std::map<std::string, std::string>& renamed);
  std::string path_of(const FrameRecord& frame);

  Sources sources_;
  Listener on_first_sight_;
  CtestLogs ctest_logs_;
  std::map<ProcessNumber, Process> processes_;
  std::map<pid_t, const Process*> latest_with_pid_;
  std::map<Key, report::Finding> findings_;
  std::map<Key, std::set<Cause>> causes_;
  bool has_warned_of_sources_ = false;
};

}  // namespace heddle::cli::test
