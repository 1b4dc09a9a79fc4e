// Writing profiles. Each function appends to `out`, and may take as long as the symbolizer does.
#pragma once

#include <string_view>

#include "base/text.h"
#include "pprof/records/records.h"

namespace heddle::profiler {

// Gzipped profile.proto.
void write_proto(const Snapshot& snapshot, base::Text& out);

// Go's text form, that of debug=1.
void write_text(const Snapshot& snapshot, base::Text& out);

// All that has been recorded so far, for any kind but the CPU profile. `debug` is as in Go: 0 for
// profile.proto, 1 for text, and 2 to list goroutines one by one.
void write_profile(Kind kind, int debug, base::Text& out);

// Needs base::Naming.
void append_gzipped(std::string_view bytes, base::Text& out);

}  // namespace heddle::profiler
