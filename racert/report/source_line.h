#pragma once

#include <string_view>

#include "racert/report/report.h"

namespace heddle::racert {

// The text of the frame's line, kept in the arena. A relative file name begins at `directory`.
SourceLine read_source_line(const Frame& frame, std::string_view directory);

}  // namespace heddle::racert
