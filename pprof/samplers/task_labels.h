// The labels of the running goroutine, or else of the thread. Usable in a signal handler.
#pragma once

#include "pprof/records/labels.h"

namespace heddle::profiler {

LabelSet current_labels();
void set_current_labels(LabelSet set);

}  // namespace heddle::profiler
