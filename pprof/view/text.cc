#include "pprof/view/text.h"

#include <array>
#include <cmath>
#include <cstdio>

#include "base/cxx_name.h"
#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::profiler::view {
namespace {

constexpr std::size_t longest_text = 4096;

using Kind = base::NameToken::Kind;

// Whether a token outside all brackets belongs in a short name.
bool is_shown(const base::NameToken& token) {
  if (token.kind == Kind::abi_tag) return token.text != "[abi:cxx11]";
  return token.kind != Kind::opening && token.kind != Kind::closing &&
         token.kind != Kind::empty_brackets;
}

// Takes the rest of a name such as "operator new[]" or "operator Box<int>".
std::string take_until_parameters(base::NameReader& reader) {
  std::string taken;
  while (!reader.is_done() && (reader.is_inside_brackets() || !reader.rest().starts_with('('))) {
    taken += reader.next().text;
  }
  return taken;
}

}  // namespace

std::string printable(std::string_view text) {
  base::Text shown;
  base::append_printable(shown, base::whole_characters(text, longest_text));
  return std::string(shown.view());
}

std::string short_name(std::string_view name) {
  if (!base::contains(name, "::") && !name.ends_with(')') && !name.ends_with('>')) {
    return printable(name);
  }
  std::string kept;
  base::NameReader reader(base::qualified_name(name));
  // Qualifiers reach from a space to the next scope, as in "f() const::Local".
  for (bool is_in_qualifiers = false; !reader.is_done();) {
    const base::NameToken token = reader.next();
    if (token.kind == Kind::unopened) return printable(name);
    if (token.depth > 0) continue;
    if (token.text == "requires") break;
    if (token.text == " " || token.text == ":") is_in_qualifiers = token.text == " ";
    if (!is_in_qualifiers && is_shown(token)) kept += token.text;
    if (token.text == "operator" && reader.rest().starts_with(' ')) {
      kept += take_until_parameters(reader);
    }
  }
  return printable(reader.is_inside_brackets() || kept.empty() ? name : kept);
}

std::string format_value(double value, std::string_view unit) {
  constexpr std::array times{"ns", "us", "ms", "s"};
  constexpr std::array sizes{"B", "kB", "MB", "GB"};
  const bool is_time = unit == "nanoseconds";
  const bool has_scale = (is_time || unit == "bytes") && value != 0;
  const double step = is_time ? 1000 : 1024;
  std::size_t scale = 0;
  for (; has_scale && std::abs(value) >= step && scale + 1 < times.size(); scale++) value /= step;
  std::array<char, 64> text{};
  const char* suffix = (is_time ? times : sizes)[scale];
  std::snprintf(text.data(), text.size(), "%.*f%s", scale == 0 ? 0 : 2, value,
                has_scale ? suffix : "");
  return text.data();
}

}  // namespace heddle::profiler::view
