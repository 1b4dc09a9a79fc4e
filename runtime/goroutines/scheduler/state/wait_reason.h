// What a parked goroutine waits for.
#pragma once

#include <cstdint>
#include <string_view>
#include "runtime/events/waits.h"

namespace heddle::goroutines {

enum class WaitReason : std::uint8_t {
  chan_receive,
  chan_send,
  nil_chan_receive,
  nil_chan_send,
  select,
  empty_select,
  mutex,
  rwmutex_lock,
  rwmutex_lock_shared,
  wait_group,
  once,
  cond,
  semaphore,
  sleep,
  io,
};

// Such as "chan receive".
std::string_view describe(WaitReason reason);

// The coarser kind that observers know.
events::WaitReason kind_of(WaitReason reason);

}  // namespace heddle::goroutines
