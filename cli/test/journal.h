// The reading side of the journal, which racert/report/journal_format.h describes.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "racert/report/frame.h"
#include "racert/report/journal_format.h"

namespace heddle::cli::test {

// The text in all of these is as the process had it: any bytes.

enum class ProcessNumber : std::uint64_t {};

struct ProcessRecord {
  ProcessNumber number{};
  pid_t pid = 0;
  std::string seed;
  std::string program;
  std::vector<pid_t> ancestors;  // The nearest first, up to a ctest.
  std::string ctest_log;
  std::uint64_t ctest_log_inode = 0;
  std::vector<std::string> ctest_command;
};

struct TestRecord {
  ProcessNumber process{};
  std::string name;
};

struct FrameRecord {
  racert::Frame::Role role{};
  std::string symbol;
  std::string function;
  std::string file;
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  std::string module;
  std::uint64_t offset = 0;
};

struct StackRecord {
  std::string caption;
  bool is_evidence = false;
  std::string variable;
  std::string source_line;
  std::vector<FrameRecord> frames;
};

struct FaultRecord {
  ProcessNumber process{};
  std::string test;
  std::string kind;
  std::string description;
  std::string text;
  std::vector<StackRecord> stacks;
  std::string library;  // Empty unless it is an unconfirmed race.
  // A process of an earlier release leaves these empty.
  std::string subject;
  std::string brief_text;
};

using Record = std::variant<ProcessRecord, TestRecord, FaultRecord>;

class Journal {
 public:
  // Makes the file, and lets the processes that start from now on find it. Throws Error.
  Journal();
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;
  ~Journal();

  [[nodiscard]] racert::journal_format::Header& header() const { return *header_; }
  [[nodiscard]] bool is_mapped_by(pid_t process) const;

  // The records that have become whole since the last call.
  std::vector<Record> take_records();

  // The same, and past any that their writers did not finish. Processes that still run go back to
  // printing their reports.
  std::vector<Record> close();

 private:
  void remove() const;
  [[nodiscard]] std::string unread_bytes() const;
  std::vector<Record> parse(std::string_view lines);

  std::string directory_;
  std::string path_;
  int descriptor_ = -1;
  racert::journal_format::Header* header_ = nullptr;
  std::uint64_t position_ = racert::journal_format::first_record;
};

}  // namespace heddle::cli::test
