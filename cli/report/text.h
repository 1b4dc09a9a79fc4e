// Small pieces of text that the formats share.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace heddle::cli::report {

// Valid UTF-8 on one line, which a terminal and XML both take: all else becomes \xNN.
std::string printable(std::string_view bytes);
std::string printable_lines(std::string_view bytes);

// The bytes that printable() was given.
std::string original_bytes(std::string_view text);

// A name for a message: printable, and in quotes.
std::string quoted(std::string_view bytes);

// For the content or an attribute of an XML or HTML element.
std::string escape_markup(std::string_view text);

// Writes %XX for each byte that `needs_escape`.
std::string percent_encode(std::string_view bytes, bool (*needs_escape)(unsigned char byte));

std::string replace_all(std::string_view text, std::string_view from, std::string_view to);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

// Such as "1 test" or "2 processes".
std::string counted(std::size_t count, std::string_view noun);

}  // namespace heddle::cli::report
