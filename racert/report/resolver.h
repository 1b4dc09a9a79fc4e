// Finds the names for a race. A Report is meant to be filled again and again: its stacks keep their
// memory.
#pragma once

#include <span>
#include <string_view>

#include "base/hash_map.h"
#include "base/symbolizer.h"
#include "base/vector.h"
#include "racert/report/fault.h"
#include "racert/report/race.h"
#include "racert/report/report.h"

namespace heddle::racert {

// The line of the stack's key frame.
SourceLine source_of(const Stack& stack, std::string_view directory);

class Resolver {
 public:
  // Fills in the accesses' stacks and the memory, which decide whether the race is to be printed.
  // Once its addresses have been seen, this makes no system call.
  void resolve_identity(const Race& race, Report& report);
  void resolve_identity(const Fault& fault, FaultReport& report);

  // Fills in the rest. Relative names of source files begin at `directory`.
  void resolve_details(const Race& race, std::string_view directory, Report& report);
  void resolve_details(std::string_view directory, FaultReport& report);

  void resolve_stack(base::StackId id, Stack& stack);

  // `pc` is a return address.
  std::span<const Frame> frames_at(Pc pc, base::StackId seen_in = base::StackId::empty);
  Global global_at(Address address);

  base::Symbolizer& symbolizer() { return symbolizer_; }

 private:
  void resolve_details(const AccessDescription& description, std::string_view directory,
                       Access& access);
  void resolve_memory(const MemoryDescription& description, Address address, Memory& memory);

  base::Symbolizer symbolizer_;
  base::HashMap<std::span<const Frame>> frames_;
  base::Vector<Pc> pcs_;
};

}  // namespace heddle::racert
