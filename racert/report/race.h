// A race as the engine hands it over for reporting. Stacks are in base::stack_table().
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/address.h"
#include "base/stack_table.h"
#include "racert/synchronization.h"
#include "racert/tasks.h"

namespace heddle::racert {

// The cases of a test program, counted from 1 as they begin.
enum class TestCase : std::uint32_t { none = 0 };

struct TaskDescription {
  TaskId id{};
  TaskId creator{};
  base::StackId created_at{};  // Empty for the main thread and for threads that libc started.
  TestCase test_case{};        // The one that it runs, or else that of its creator.
  TaskKind kind{};
  bool finished = false;
  std::array<char, 32> name{};  // Terminated; empty if the task has none.
};

struct LockDescription {
  Address address{};  // Zero for one of very many locks that are all taken at the same place.
  base::StackId locked_at{};
  LockMode mode{};
};

enum class AccessKind : std::uint8_t {
  read,
  write,
  atomic_read,
  atomic_write,
  free,
  vptr_write,
  allocation,
  volatile_read,
  volatile_write,
};

constexpr bool is_volatile(AccessKind kind) { return kind >= AccessKind::volatile_read; }

struct AccessDescription {
  static constexpr std::size_t most_locks = 8;

  AccessKind kind{};
  base::StackId stack{};  // Empty if the engine had no room to keep it.
  // The stack may be that of another access by the task to the same eight bytes.
  bool is_approximate = false;
  TaskDescription task;
  std::size_t lock_count = 0;
  std::array<LockDescription, most_locks> locks{};  // The latest first.
};

// What the engine knows of the memory. Globals are `unknown`: the symbol table names those.
struct MemoryDescription {
  enum class Kind : std::uint8_t {
    unknown,
    heap,
    freed_heap,
    stack,
    thread_local_storage,
    descriptor
  };

  Kind kind = Kind::unknown;
  AddressRange block;            // For the heap.
  base::StackId allocated_at{};  // For the heap.
  TaskId task{};                 // Allocated the block, or owns the stack or storage.
  TaskKind task_kind{};
  int descriptor = 0;
};

// A volatile variable that one task has read after another wrote it.
struct Flag {
  Address address{};  // Zero if there is none.
  MemoryDescription memory;
};

struct Race {
  AddressRange bytes;  // Touched by both accesses; at most one granule of them.
  AccessDescription current;
  AccessDescription previous;
  MemoryDescription memory;
  bool use_after_free = false;  // `previous` is a free that happens before `current`.
  // The name of a library that may have ordered the two. The race is certain if it is empty.
  std::string_view opaque_library;
  // An earlier case that left both tasks behind, if the running one has not reached them.
  TestCase test_case{};
  Flag flag;  // It would order the two, were it atomic.
};

}  // namespace heddle::racert
