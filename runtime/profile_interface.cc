// The profilers' functions for <heddle/pprof.h> and for the goroutine runtime.
#include "runtime/profile_interface.h"

#include "base/own_threads.h"
#include "pprof/http/server.h"
#include "pprof/output/output.h"
#include "pprof/samplers/kinds.h"
#include "runtime/events.h"
#include "runtime/profile_observer.h"

namespace heddle::runtime {

using pprof::detail::Sink;

// The race engine may know of an earlier use of this memory, and must not know of this one later.
void deliver(std::string_view bytes, Sink sink) {
  const AddressRange range = range_of(bytes.data(), bytes.size());
  events::forget(range);
  sink.write(sink.context, bytes.data(), bytes.size());
  events::forget(range);
}

bool require_profiler(Sink problem) {
  if (profiler::is_present) return true;
  deliver(
      "the profilers were not started with the program. Include <heddle/pprof.h> or "
      "<heddle/trace.h> in the executable itself.",
      problem);
  return false;
}

}  // namespace heddle::runtime

namespace heddle::pprof::detail {
namespace {

using runtime::deliver;
using runtime::require_profiler;

constexpr runtime::ProfileObserver observer{
    .times_waits = &profiler::times_waits,
    .goroutine_source = &profiler::goroutine_source,
    .current_labels = profiler::current_labels,
    .count_own_threads = base::count_own_threads,
    .begin_wait = profiler::begin_wait,
    .end_wait = profiler::end_wait,
    .join_queue = profiler::join_queue,
    .leave_queue = profiler::leave_queue,
    .take_contention = profiler::take_contention,
    .charge_contention = profiler::charge_contention,
};

}  // namespace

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

const heddle::runtime::ProfileObserver* __heddle_profile_observer() {
  return heddle::profiler::is_present ? &heddle::pprof::detail::observer : nullptr;
}
