// The program's code, as libraries come and go.
#pragma once

#include "base/address.h"
#include "base/modules.h"
#include "pprof/samplers/cpu.h"
#include "racert/engine.h"
#include "runtime/events/observers.h"
#include "runtime/events/process/critical_section.h"
#include "trace/record/events.h"

namespace heddle::runtime::events {

// Whether `pc` lies in a program or library that was built with -race.
inline bool is_instrumented(Pc pc) { return checks_races() && racert::is_instrumented(pc); }

// Before and after a call that may unload libraries, so that a stack still gets its names when its
// library has gone.
inline void libraries_changing() {
  const CriticalSection critical;
  profiler::drain_cpu_samples();
  tracer::forget_code();
  base::module_list().refresh();
}

// The code and data in `range` have gone.
inline void library_unloaded(AddressRange range) {
  if (checks_races()) racert::forget_library(range);
}

}  // namespace heddle::runtime::events
