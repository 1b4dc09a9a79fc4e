#include "pprof/samplers/task_labels.h"

#include "pprof/samplers/goroutines.h"
#include "pprof/samplers/threads.h"

namespace heddle::profiler {
namespace {

std::atomic<std::uint32_t>& current_slot() {
  const GoroutineSource* source = goroutine_source;
  std::atomic<std::uint32_t>* slot = source != nullptr ? source->current_labels() : nullptr;
  return slot != nullptr ? *slot : this_thread().labels;
}

}  // namespace

LabelSet current_labels() { return LabelSet{current_slot().load()}; }
void set_current_labels(LabelSet set) { current_slot() = static_cast<std::uint32_t>(set); }

}  // namespace heddle::profiler
