// Tells a new race from one that has been printed.
//
// A race repeats another if it is between the same two lines of the user's code and either is on
// memory of the same origin or has the same two stacks of the user's frames. The origin is a global
// variable, or the stack that allocated a block, or else just the kind of memory. A line of
// generic code counts together with the line that called it.
//
// Another fault repeats one with the same description if the user's frames are the same in all its
// stacks, or if it is about the same objects at the same lines.
#pragma once

#include <cstdint>

#include "base/hash_map.h"
#include "racert/report/report.h"

namespace heddle::racert {

// The same for all races between the same two lines of the user's code.
std::uint64_t hash_of_lines(const Report& report);

std::uint64_t hash_origin(const Memory& memory);

// A race with an allocation adds nothing to another race of the same two tasks on such a block.
// This is the same for both.
std::uint64_t hash_of_hand_over(const Report& report);

inline bool is_with_allocation(const Report& report) {
  return report.previous.kind == AccessKind::allocation;
}

class Repeats {
 public:
  [[nodiscard]] bool contains(const Report& report) const;
  [[nodiscard]] bool contains(const FaultReport& report) const;
  void add(const Report& report);
  void add(const FaultReport& report);
  void clear() { printed_.release(); }

 private:
  base::HashMap<bool> printed_;  // Two or three hashes for each report.
};

}  // namespace heddle::racert
