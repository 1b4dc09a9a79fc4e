// The program and its libraries, also those that have been unloaded. They are read from /proc, so
// the loader's lock is not needed. It follows the arena's rules.
//
// A Module is never freed, and never changes once it is in the list.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "base/address.h"
#include "base/file.h"
#include "base/hash_map.h"
#include "base/lock.h"
#include "base/stack_table.h"
#include "base/vector.h"

namespace heddle::base {

struct Module {
  std::string_view path;           // Absolute.
  std::optional<FileStatus> file;  // When the module was first seen; empty if already deleted.
  AddressRange range;              // All its segments.
  Address bias{};                  // Where address 0 of the file lies.
  AddressRange code;               // Its executable segments.
  std::size_t code_offset = 0;     // Where those begin in the file.
  std::string_view build_id;       // In hexadecimal; empty if it has none.
  bool is_program = false;

  [[nodiscard]] std::size_t offset_of(Address address) const { return address - bias; }
};

class ModuleList {
 public:
  // Looks at what is loaded now. A library that is to be known after it has gone needs one call
  // before it is unloaded, and one after.
  void refresh();

  // The module that held `address` when `seen_in` was first recorded; with an empty stack, the
  // module that held it last. Null if there is none. It finds new libraries by itself.
  const Module* find(Address address, StackId seen_in = StackId::empty);

  // Null if /proc could not be read.
  const Module* program();

 private:
  static constexpr std::size_t still_loaded = SIZE_MAX;

  struct Entry {
    const Module* module;
    std::size_t stacks_at_unload;  // The size of the stack table serves as a clock.
    bool seen;                     // By the refresh that is under way.
  };

  void read_mappings();
  void note_loaded(const Module& found);
  [[nodiscard]] const Entry* best_entry(Address address, std::size_t time) const;

  Lock<LockRank::module_list> lock_;
  Vector<Entry> entries_;
  HashMap<bool> pages_of_no_module_;  // Spares reading /proc again for each address in them.
};

// The list that every observer shares.
ModuleList& module_list();

}  // namespace heddle::base
