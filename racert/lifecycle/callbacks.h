// The functions of the sanitizers' interface that a program may define, for the runtime to call.
#pragma once

#include "racert/report/fault.h"
#include "racert/report/race.h"

namespace heddle::racert {

void install_callbacks();

// What __tsan_on_report() is given. One of the two is null.
struct CurrentReport {
  const Race* race = nullptr;
  const Fault* fault = nullptr;
};

// Null unless the calling thread is in __tsan_on_report().
CurrentReport* current_report();

// It runs when halt_on_error ends the process.
void set_death_callback(void (*callback)());

// Returns how many pairs there now are, or 0 if there is no room.
int add_allocation_hooks(void (*on_allocation)(const volatile void*, std::size_t),
                         void (*on_free)(const volatile void*));

}  // namespace heddle::racert

// What __sanitizer_report_error_summary() is, unless the program defines it.
extern "C" void heddle_print_summary(const char* line);
