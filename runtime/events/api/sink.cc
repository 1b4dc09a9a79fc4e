#include "runtime/events/api/sink.h"

#include "base/address.h"
#include "runtime/events/accesses.h"
#include "runtime/events/observers.h"

namespace heddle::runtime::events {

using pprof::detail::Sink;

// The race engine may know of an earlier use of this memory, and must not know of this one later.
void deliver(std::string_view bytes, Sink sink) {
  const AddressRange range = range_of(bytes.data(), bytes.size());
  forget(range);
  sink.write(sink.context, bytes.data(), bytes.size());
  forget(range);
}

bool require_profiler(Sink problem) {
  if (may_profile()) return true;
  deliver(
      "the profilers were not started with the program. Include <heddle/pprof.h> or "
      "<heddle/trace.h> in the executable itself.",
      problem);
  return false;
}

}  // namespace heddle::runtime::events
