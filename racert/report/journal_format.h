// The journal: one sparse file, through which every process under `heddle test` reports to it.
//
// Each process maps the file when it starts. So it can still report after it has changed its user
// or root or closed its descriptors, and what it has reported outlives it however it ends.
//
// - A writer reserves bytes by advancing `end`, and then fills them with a record. No record holds
//   a zero byte, so one that does is still being written, or its writer was killed.
// - A record is a newline, fields that each end with a tab, and a newline. Within a field, '%' and
//   bytes below a space are written as %XX.
//
//   process  NUMBER PID SEED PROGRAM ANCESTORS LOG LOG_INODE TEST_COMMAND
//   test     NUMBER NAME                    an empty name ends the test
//   fault    NUMBER TEST KIND DESCRIPTION TEXT STACK...
//   unconfirmed  LIBRARY, and then the fields of a fault
//   grouped  SUBJECT BRIEF_TEXT, and then the fields of a fault
//
//   STACK is  CAPTION IS_EVIDENCE VARIABLE SOURCE_LINE FRAME_COUNT FRAME...
//   FRAME is  ROLE SYMBOL FUNCTION FILE LINE COLUMN MODULE OFFSET
//
// LOG is that of the nearest ctest above the process, and TEST_COMMAND is that of its child, with
// a zero byte after each word. The child of a fork keeps its parent's NUMBER.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace heddle::racert::journal_format {

// Holds the journal's path. If it is empty, the process keeps out of any journal.
inline constexpr const char* variable = "HEDDLE_JOURNAL";

// A process that has lost the variable looks for an ancestor of this name, with such a file open.
inline constexpr const char* owner_name = "heddle test";
inline constexpr std::string_view file_name = "/heddle-journal";

inline constexpr std::array<char, 8> magic = {'H', 'E', 'D', 'D', 'L', 'E', 'J', '\n'};
inline constexpr std::uint32_t version = 1;
inline constexpr std::size_t first_record = 4096;
inline constexpr std::size_t size = std::size_t{4} << 30;

// A process prints this, its number and ']' with each fault, which ties it to a test in CTest's
// log.
inline constexpr std::string_view process_mark = " [heddle process ";

struct Header {
  // These three keep their places in every version.
  std::array<char, 8> magic = journal_format::magic;
  std::uint32_t version = journal_format::version;
  std::atomic<std::uint32_t> strangers = 0;  // Processes that write another version.

  std::atomic<std::uint64_t> end = first_record;
  std::atomic<std::uint64_t> processes = 0;
  std::atomic<std::uint64_t> instrumented_processes = 0;
  std::atomic<std::uint64_t> lost_records = 0;
  std::atomic<bool> is_read = true;
  bool allows_halting = true;
  // Earlier readers leave these zero.
  bool takes_unconfirmed = true;
  bool takes_grouped = true;
};

}  // namespace heddle::racert::journal_format
