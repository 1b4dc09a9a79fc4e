// What `heddle test` found, in no particular format. All its text is printable(), line by line.
#pragma once

#include <compare>
#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace heddle::cli::report {

inline constexpr int status_for_findings = 66;

struct Frame {
  std::string function;
  std::string file;  // Relative if it lies in the repository. Empty if unknown.
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  std::string module;
  std::uint64_t offset = 0;
  bool is_own = false;  // The user's code, rather than a library's.

  [[nodiscard]] bool is_in_repository() const;
  [[nodiscard]] std::string place() const;
};

struct Stack {
  std::string caption;
  bool is_evidence = false;  // An access, rather than where its memory or thread came from.
  std::vector<Frame> frames;
  std::uint32_t first_source_line = 0;
  std::vector<std::string> source;  // Around the key frame's line.

  // The innermost of the user's own frames or, failing that, of a library's. Null if there is none.
  [[nodiscard]] const Frame* key_frame() const;
};

struct Test {
  std::string name;   // Of the GoogleTest case, or else the CTest test, or else the program.
  std::string ctest;  // Empty if CTest did not run it.
  std::string program;

  auto operator<=>(const Test&) const = default;
  [[nodiscard]] std::string title() const;
};

struct Finding {
  std::string fingerprint;
  std::string broad_fingerprint;  // Also matches it, and other races in the same generic code.
  std::string kind;
  bool is_new = true;
  bool is_known_broadly = false;  // The baseline has only the broad fingerprint. It is not saved.
  std::string library;     // That may have ordered the accesses. Empty unless it is unconfirmed.
  std::string label;       // Names no line, so that it can stand in a baseline.
  std::string summary;     // One line.
  std::string subject;     // Its flag, variable or allocation site. May be empty.
  std::string text;        // The whole report.
  std::string brief_text;  // For a terminal. It is not saved.
  std::vector<Stack> stacks;
  std::set<Test> tests;
  std::vector<std::string> seeds;  // The first few that found it.
  std::uint64_t count = 0;         // How often it was reported.

  void add_seed(const std::string& seed);

  // Where to point: the innermost frame of the evidence that lies in the repository, or else a key
  // frame. Null if no source line is known.
  [[nodiscard]] const Frame* location() const;

  // Such as "data race".
  [[nodiscard]] std::string noun() const;
  [[nodiscard]] std::string subject_or_kind() const { return subject.empty() ? noun() : subject; }

  // Whether its brief text is only a heading and a line, since a volatile flag explains it.
  [[nodiscard]] bool is_listed_under_flag() const;

  // The label, the summary, the tests, the first seed and the fingerprint, and any doubt.
  [[nodiscard]] std::string message() const;
};

// How to settle the unconfirmed races around a library.
inline constexpr std::string_view remedy_for_unconfirmed =
    "Rebuild the library with -race, annotate the hand-over, or set "
    "HEDDLE_RACE=unconfirmed=report.";

// One execution of the command.
struct Run {
  std::vector<std::string> command;
  std::string seed;             // Empty without --shuffle.
  int status = 0;               // What heddle test returns for this run if nothing new was found.
  std::string problem;          // Why the status is not 0.
  std::string stacks;           // Of what was running when time ran out.
  std::uint64_t processes = 0;  // Those with instrumented code.
  double seconds = 0;
};

struct BaselineEntry {
  std::string fingerprint;
  std::string label;
};

struct SubjectCount {
  std::string subject;
  std::size_t count = 0;
};

struct Results {
  std::vector<Run> runs;
  std::set<Test> tests;
  std::vector<Finding> findings;
  std::vector<Finding>
      unconfirmed;  // These are notes: they fail nothing, and no baseline has them.
  std::vector<BaselineEntry> no_longer_seen;

  [[nodiscard]] std::size_t count_new() const;
  [[nodiscard]] const Run* first_failed_run() const;
  [[nodiscard]] int status() const;

  // The commonest first.
  [[nodiscard]] std::vector<SubjectCount> rank_subjects() const;

  // Of all that was seen. An unconfirmed race counts, since it may be certain in the next run.
  [[nodiscard]] std::set<std::string> fingerprints() const;

  // New findings first, and then in an order that does not depend on the schedule. It drops an
  // unconfirmed race that is also a finding.
  void sort();
};

// `shards` is not empty.
Results merge(std::vector<Results> shards);

}  // namespace heddle::cli::report
