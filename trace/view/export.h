// A trace as Trace Event JSON, which Perfetto and Chrome's viewer open.
#pragma once

#include <functional>
#include <string_view>

#include "trace/view/names.h"

namespace heddle::tracer::view {

// What lies outside is left out.
struct Window {
  Time from = 0;
  Time to = UINT64_MAX;
};

using Output = std::function<void(std::string_view piece)>;

// Returns the length of the trace.
Time export_json(const Names& names, Window window, const Output& output,
                 const ProgressReport& report);

}  // namespace heddle::tracer::view
