#pragma once

#include "runtime/events/order.h"

namespace heddle::runtime {

// One try at running a routine that is to run once. It happens before the next try, even if it ends
// in an exception, so compile its user with exceptions.
class [[nodiscard]] Attempt {
 public:
  explicit Attempt(const volatile void* flag) : flag_(flag) { events::acquire(flag_); }
  Attempt(const Attempt&) = delete;
  Attempt& operator=(const Attempt&) = delete;
  ~Attempt() { events::release(flag_); }

 private:
  const volatile void* flag_;
};

}  // namespace heddle::runtime
