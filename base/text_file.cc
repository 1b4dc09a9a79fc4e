#include "base/text_file.h"

#include <cerrno>
#include <utility>

#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::base {
namespace {

constexpr char32_t byte_order_mark = 0xfeff;

struct Encoding {
  std::size_t unit_size = 1;
  bool big_endian = false;

  char32_t take_unit(std::string_view& bytes) const {
    char32_t unit = 0;
    int shift = 0;
    for (const char byte : take(bytes, unit_size)) {
      const char32_t value = static_cast<unsigned char>(byte);
      unit = big_endian ? (unit << 8) | value : unit | (value << shift);
      shift += 8;
    }
    return unit;
  }

  char32_t take_character(std::string_view& bytes) const {
    const char32_t unit = take_unit(bytes);
    if (unit_size != 2 || (unit & 0xfc00) != 0xd800) return unit;
    return 0x1'0000 + ((unit & 0x3ff) << 10) + (take_unit(bytes) & 0x3ff);
  }
};

// A wide encoding fits if its first character is the mark or is ASCII. The widest are tried first,
// since a file in UTF-32 may also begin like one in UTF-16.
Encoding detect_encoding(std::string_view bytes) {
  for (const std::size_t unit_size : {4, 2}) {
    for (const bool big_endian : {false, true}) {
      const Encoding encoding{.unit_size = unit_size, .big_endian = big_endian};
      std::string_view rest = bytes;
      const char32_t first = encoding.take_unit(rest);
      if (bytes.size() >= unit_size && (first == byte_order_mark || first < 0x80)) return encoding;
    }
  }
  return {};
}

}  // namespace

Error decode_text(std::string_view bytes, Text& text) {
  const Encoding encoding = detect_encoding(bytes);
  const bool wide = encoding.unit_size > 1;
  if (bytes.size() % encoding.unit_size != 0) return Error{EILSEQ};
  for (char32_t last = '\n'; !bytes.empty();) {
    // Files that were joined have a mark at the start of each.
    if (!wide && last == '\n' && take_prefix(bytes, "\xef\xbb\xbf")) continue;
    const char32_t character = encoding.take_character(bytes);
    const char32_t before = std::exchange(last, character);
    if (character == 0) return Error{EILSEQ};
    if (character == byte_order_mark || (character == '\n' && before == '\r')) continue;
    if (wide && character >= 0x80) {
      append_utf8(text, character);
    } else {
      text.append(character == '\r' ? '\n' : static_cast<char>(character));
    }
  }
  return Error::none;
}

Error read_text_file(std::string_view path, Text& text) {
  Text bytes;
  const Error error = read_file(path, largest_text_file, bytes);
  return error != Error::none ? error : decode_text(bytes.view(), text);
}

}  // namespace heddle::base
