// A fault with its addresses resolved to names: all that a report says, in no particular format.
// Its text is as the program and its files have it, so each format must make it harmless.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/address.h"
#include "base/modules.h"
#include "base/symbol.h"
#include "base/vector.h"
#include "racert/report/frame.h"
#include "racert/report/kinds.h"
#include "racert/report/race.h"

namespace heddle::racert {

// A place in a module's data.
struct Global {
  const base::Module* module = nullptr;  // Null if the address lies in none.
  std::size_t offset = 0;                // In the module.
  const base::Symbol* symbol = nullptr;  // Null if the variable has no known name.
};

struct ResolvedLock {
  Address address{};  // Zero if unknown.
  LockMode mode{};
  Global global;
  Stack locked_at;
};

struct SourceLine {
  std::string_view text;  // Empty if the file cannot be read.
  bool edited_since_build = false;
};

struct Access {
  AccessKind kind{};
  Stack stack;
  SourceLine source;  // Of the stack's key frame.
  TaskDescription task;
  Stack task_created_at;
  bool is_approximate = false;  // See AccessDescription.
  std::size_t lock_count = 0;
  std::array<ResolvedLock, AccessDescription::most_locks> locks{};  // The latest first.
};

struct Memory {
  MemoryDescription description;
  Global global;
  Stack allocated_at;
};

// A data race or a use after free.
struct Report {
  FaultKind kind = FaultKind::data_race;
  static constexpr std::string_view description{};  // The kind says it all.
  AddressRange bytes;
  Access current;
  Access previous;
  Memory memory;
  // As in Race.
  std::string_view opaque_library;
  TestCase test_case{};
  Address flag{};
  Memory flag_memory;
};

struct CaptionedStack {
  std::string_view caption;
  Address subject{};
  std::uint32_t life = 0;
  Global subject_global;
  Stack stack;
  SourceLine source;  // Of the stack's key frame.
  TaskDescription task;
  Stack task_created_at;
};

// A fault of any other kind.
struct FaultReport {
  static constexpr TestCase test_case = TestCase::none;
  FaultKind kind{};
  std::string_view description;
  base::Vector<CaptionedStack> stacks;
  Address address{};
  Memory memory;
};

}  // namespace heddle::racert
