// What condition variables and semaphores have in common.
#pragma once

#include "runtime/interpose/core/call.h"
#include "runtime/shuffle/pauses.h"

namespace heddle::runtime {

// One byte stands for the object, so that creating or destroying it races with an unordered use.
inline void use_object(const Call& call, const void* object) {
  shuffle::point(call.caller());
  call.read(object, 1);
}

inline void replace_object(const Call& call, const void* object) { call.write(object, 1); }

// Marks a wait that ends by itself.
template <class Wait>
auto timed(Wait wait) {
  return [=] {
    const shuffle::TimedWait timed_wait;
    return wait();
  };
}

}  // namespace heddle::runtime
