// What the functions behind <heddle/pprof.h> and <heddle/trace.h> share.
#pragma once

#include <heddle/detail/pprof_abi.h>

#include <string_view>

namespace heddle::runtime::events {

void deliver(std::string_view bytes, pprof::detail::Sink sink);

// Says why to `problem` if it returns false.
bool require_profiler(pprof::detail::Sink problem);

}  // namespace heddle::runtime::events
