// Faults of the program's signal handlers: using the heap, and leaving errno changed.
#pragma once

#include <csignal>

#include "runtime/events/observers.h"
#include "runtime/interpose/core/call.h"

namespace heddle::runtime {

using SignalHandler = void (*)(int, siginfo_t*, void*);

void run_checked_handler(SignalHandler handler, int signal, siginfo_t* information, void* context);

// While a handler that could have interrupted anything runs, the return address of that function.
inline constinit thread_local Pc return_from_handler{};

[[gnu::cold]] void report_heap_use_in_handler(events::Origin origin);

[[gnu::always_inline]] inline void check_heap_use(const Call& call) {
  if (events::checks_races() && return_from_handler != Pc{}) [[unlikely]] {
    report_heap_use_in_handler(call.origin());
  }
}

}  // namespace heddle::runtime
