// Demangled names, made fit to read.
#pragma once

#include <string_view>

#include "base/text.h"

namespace heddle::racert {

// Drops the return type and the standard library's private spellings. While the name is still too
// long for a line, template arguments become "<...>", innermost first, and then parameters "(...)".
void append_short_name(base::Text& text, std::string_view name);

}  // namespace heddle::racert
