// Tells a new race from one that has been printed.
//
// A race repeats another if it is between the same two lines of the user's code and either is on
// memory of the same origin or has the same two stacks of the user's frames. The origin is a global
// variable, or the stack that allocated a block, or else just the kind of memory.
#pragma once

#include "base/hash_map.h"
#include "racert/report/report.h"

namespace heddle::racert {

class Repeats {
 public:
  [[nodiscard]] bool contains(const Report& report) const;
  void add(const Report& report);
  void clear() { printed_.release(); }

 private:
  base::HashMap<bool> printed_;  // Two hashes for each race.
};

}  // namespace heddle::racert
