#include "cli/report/text.h"

#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::cli::report {

std::string printable(std::string_view bytes) {
  base::Text text;
  base::append_printable(text, bytes);
  // XML has no way to write U+FFFE and U+FFFF.
  return replace_all(replace_all(text.view(), "\xef\xbf\xbe", R"(\xef\xbf\xbe)"), "\xef\xbf\xbf",
                     R"(\xef\xbf\xbf)");
}

std::string printable_lines(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    text += printable(replace_all(base::take_field(bytes, '\n'), "\t", "    ")) + '\n';
  }
  return text;
}

std::string original_bytes(std::string_view text) {
  std::string bytes;
  while (true) {
    bytes += base::take(text, text.find("\\x"));
    if (!base::take_prefix(text, "\\x")) return bytes;
    if (const auto byte = base::parse_number(base::head(text, 2), 16)) {
      bytes += static_cast<char>(*byte);
      base::take(text, 2);
    } else {
      bytes += "\\x";
    }
  }
}

std::string quoted(std::string_view bytes) { return printable(base::Quoted(bytes).view()); }

std::string escape_markup(std::string_view text) {
  std::string escaped = replace_all(replace_all(text, "&", "&amp;"), "\"", "&quot;");
  return replace_all(replace_all(escaped, "<", "&lt;"), ">", "&gt;");
}

std::string percent_encode(std::string_view bytes, bool (*needs_escape)(unsigned char byte)) {
  constexpr std::string_view digits = "0123456789ABCDEF";
  std::string encoded;
  for (const unsigned char byte : bytes) {
    if (needs_escape(byte)) {
      encoded += {'%', digits[byte / 16], digits[byte % 16]};
    } else {
      encoded += static_cast<char>(byte);
    }
  }
  return encoded;
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  while (!text.empty()) {
    result += base::take(text, text.find(from));
    if (base::take_prefix(text, from)) result += to;
  }
  return result;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != parts.data()) text += separator;
    text += part;
  }
  return text;
}

std::string counted(std::size_t count, std::string_view noun) {
  const char* plural = noun.ends_with('s') ? "es" : "s";
  return std::to_string(count) + ' ' + std::string(noun) + (count == 1 ? "" : plural);
}

}  // namespace heddle::cli::report
