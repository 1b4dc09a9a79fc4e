// The functions behind <heddle/pprof.h>.
#include <heddle/detail/pprof_abi.h>

#include "base/text.h"
#include "pprof/http/server.h"
#include "pprof/output/output.h"
#include "pprof/profiler.h"
#include "pprof/samplers/cpu.h"
#include "pprof/samplers/heap.h"
#include "pprof/samplers/kinds.h"
#include "pprof/samplers/task_labels.h"
#include "pprof/samplers/waits.h"
#include "runtime/events/api/sink.h"
#include "runtime/events/observers.h"

namespace heddle::pprof::detail {

using events::deliver;
using events::require_profiler;

bool __heddle_pprof_start_cpu(int hz, Sink problem) noexcept {
  if (!require_profiler(problem)) return false;
  const char* failure = profiler::start_cpu_profile(profiler::Starter::program, hz);
  if (failure != nullptr) deliver(failure, problem);
  return failure == nullptr;
}

// In the child of a fork the parent's profile is not running, and nothing is written.
void __heddle_pprof_stop_cpu(Sink out) noexcept {
  profiler::Snapshot snapshot;
  if (!profiler::stop_cpu_profile(profiler::Starter::program, snapshot)) return;
  base::Text bytes;
  profiler::write_proto(snapshot, bytes);
  deliver(bytes.view(), out);
}

bool __heddle_pprof_write(const char* name, int debug, Sink out, Sink problem) noexcept {
  if (!require_profiler(problem)) return false;
  base::Text bytes;
  profiler::write_profile(*profiler::find_kind(name), debug, bytes);
  deliver(bytes.view(), out);
  return true;
}

std::uint16_t __heddle_pprof_serve(const char* address, std::size_t size, Sink problem) noexcept {
  if (!require_profiler(problem)) return 0;
  base::Text failure;
  const auto endpoint = profiler::start_server({address, size}, failure);
  if (!endpoint) deliver(failure.view(), problem);
  return endpoint ? profiler::port_of(*endpoint) : 0;
}

std::int64_t __heddle_pprof_set_heap_rate(std::int64_t bytes) noexcept {
  return profiler::is_present ? profiler::set_heap_rate(bytes) : 0;
}

std::int64_t __heddle_pprof_set_block_rate(std::int64_t nanoseconds) noexcept {
  return profiler::is_present ? profiler::set_block_rate(nanoseconds) : 0;
}

std::int64_t __heddle_pprof_set_mutex_fraction(std::int64_t fraction) noexcept {
  return profiler::is_present ? profiler::set_mutex_fraction(fraction) : 0;
}

std::uint32_t __heddle_pprof_labels() noexcept {
  return static_cast<std::uint32_t>(profiler::current_labels());
}

void __heddle_pprof_set_labels(std::uint32_t labels) noexcept {
  profiler::set_current_labels(profiler::LabelSet{labels});
}

std::uint32_t __heddle_pprof_add_label(std::uint32_t labels, const char* key, std::size_t key_size,
                                       const char* value, std::size_t value_size) noexcept {
  return static_cast<std::uint32_t>(profiler::with_label(
      profiler::LabelSet{labels}, {.key = {key, key_size}, .value = {value, value_size}}));
}

}  // namespace heddle::pprof::detail
