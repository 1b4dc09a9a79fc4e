// UTF-8, and showing text that others wrote. Usable in a signal handler and inside malloc.
#pragma once

#include <cstddef>
#include <string_view>

#include "base/text.h"

namespace heddle::base {

void append_utf8(Text& text, char32_t character);

// Appends `bytes` so that a terminal or a log takes them for plain text on one line. Control
// characters, those that reorder text and bytes that are not UTF-8 become \xNN.
void append_printable(Text& text, std::string_view bytes);

// Whether append_printable() would leave `bytes` as they are.
bool is_printable(std::string_view bytes);

// The longest beginning of `text`, of at most `size` bytes, that splits no character.
std::string_view whole_characters(std::string_view text, std::size_t size);

std::size_t count_characters(std::string_view text);

// Something that a user typed, for a message: printable, in quotes, and cut if it is long.
class Quoted {
 public:
  explicit Quoted(std::string_view typed);
  [[nodiscard]] std::string_view view() const { return text_.view(); }

 private:
  Text text_;
};

}  // namespace heddle::base
