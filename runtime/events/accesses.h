// Accesses that a runtime or a library makes for the program, and work that is not the program's.
#pragma once

#include "base/address.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

inline void read(AddressRange range, Origin origin) {
  if (checks_races()) race_engine().read(range, origin);
}

inline void write(AddressRange range, Origin origin) {
  if (checks_races()) race_engine().write(range, origin);
}

// The memory starts a new life, without its accesses, locks and atomics.
inline void forget(AddressRange range) {
  if (checks_races()) race_engine().forget(range);
}

// False if an engine remembers all the same. The next use must then be ordered after the last.
inline bool can_forget() { return !checks_races() || race_engine().can_forget; }

// Until the memory is forgotten.
inline void ignore_races_in(AddressRange range) {
  if (checks_races()) race_engine().ignore_races_in(range);
}

// The running task's accesses go unchecked while this lives. No task may be switched meanwhile.
class [[nodiscard]] Unchecked {
 public:
  Unchecked() {
    if (checks_races()) race_engine().begin_ignoring_accesses();
  }
  Unchecked(const Unchecked&) = delete;
  Unchecked& operator=(const Unchecked&) = delete;
  ~Unchecked() {
    if (checks_races()) race_engine().end_ignoring_accesses();
  }
};

// The same, and its synchronization adds no order. It surrounds Heddle's own calls of libc.
class [[nodiscard]] Unobserved {
 public:
  Unobserved() {
    if (checks_races()) race_engine().begin_ignoring_synchronization();
  }
  Unobserved(const Unobserved&) = delete;
  Unobserved& operator=(const Unobserved&) = delete;
  ~Unobserved() {
    if (checks_races()) race_engine().end_ignoring_synchronization();
  }

 private:
  Unchecked unchecked_;
};

}  // namespace heddle::runtime::events
