// Files that people type. Usable in a signal handler and inside malloc.
#pragma once

#include <cstddef>
#include <string_view>

#include "base/file.h"
#include "base/text.h"

namespace heddle::base {

inline constexpr std::size_t largest_text_file = 64 << 20;

// Appends `bytes` as UTF-8 with "\n" between lines and no byte-order mark. UTF-16 and UTF-32 are
// known by their mark or by their zero bytes; other bytes pass as they are. Gives EILSEQ if the
// result is not text.
Error decode_text(std::string_view bytes, Text& text);

Error read_text_file(std::string_view path, Text& text);

}  // namespace heddle::base
