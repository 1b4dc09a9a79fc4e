#include "base/unicode.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/strings.h"

namespace heddle::base {
namespace {

// The first character that needs 1, 2, 3 and 4 bytes, and the end of Unicode.
constexpr std::array<char32_t, 5> first_of_length = {0, 0x80, 0x800, 0x1'0000, 0x11'0000};

constexpr bool is_continuation(char byte) { return (byte & 0xc0) == 0x80; }

constexpr bool is_harmless(char32_t character) {
  const auto within = [character](char32_t first, char32_t last) {
    return character >= first && character <= last;
  };
  const bool control = character < 0x20 || within(0x7f, 0x9f);
  const bool moves_text = within(0x2028, 0x202e) || within(0x2066, 0x2069);
  const bool surrogate = within(0xd800, 0xdfff);
  return !control && !moves_text && !surrogate;
}

// The length of the first character of `bytes`, or 0 if it is malformed or not printable.
std::size_t printable_length(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes.front());
  const std::size_t length = std::countl_one(lead);
  if (length == 0) return is_harmless(lead) ? 1 : 0;
  if (length == 1 || length > 4 || length > bytes.size()) return 0;
  char32_t character = lead & (0x7f >> length);
  for (const char byte : without_head(head(bytes, length), 1)) {
    if (!is_continuation(byte)) return 0;
    character = (character << 6) | (byte & 0x3f);
  }
  const bool shortest =
      character >= first_of_length[length - 1] && character < first_of_length[length];
  return shortest && is_harmless(character) ? length : 0;
}

}  // namespace

void append_utf8(Text& text, char32_t character) {
  int following = 0;
  while (following < 3 && character >= first_of_length[following + 1]) following++;
  const unsigned length_bits = following == 0 ? 0 : 0xff80 >> following;
  text.append(static_cast<char>(length_bits | (character >> (6 * following))));
  while (following-- > 0) {
    text.append(static_cast<char>(0x80 | ((character >> (6 * following)) & 0x3f)));
  }
}

void append_printable(Text& text, std::string_view bytes) {
  while (!bytes.empty()) {
    if (const std::size_t length = printable_length(bytes); length > 0) {
      text.append(take(bytes, length));
    } else {
      constexpr std::string_view digits = "0123456789abcdef";
      const auto byte = static_cast<unsigned char>(take(bytes, 1).front());
      text.append("\\x", digits[byte / 16], digits[byte % 16]);
    }
  }
}

bool is_printable(std::string_view bytes) {
  while (!bytes.empty()) {
    if (take(bytes, printable_length(bytes)).empty()) return false;
  }
  return true;
}

std::string_view whole_characters(std::string_view text, std::size_t size) {
  while (size > 0 && size < text.size() && is_continuation(text[size])) size--;
  return head(text, size);
}

std::size_t count_characters(std::string_view text) {
  return text.size() - std::ranges::count_if(text, is_continuation);
}

Quoted::Quoted(std::string_view typed) {
  constexpr std::size_t longest = 300;
  append_printable(text_.append('\''), whole_characters(typed, longest));
  text_.append(typed.size() > longest ? "...'" : "'");
}

}  // namespace heddle::base
