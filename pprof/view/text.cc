#include "pprof/view/text.h"

#include <array>
#include <cmath>
#include <cstdint>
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
  // A named operator is as in "operator new[]" or "operator Box<int>", and is kept whole.
  enum class Part : std::uint8_t { name, named_operator, qualifiers };
  for (Part part = Part::name; !reader.is_done();) {
    const base::NameToken token = reader.next();
    if (token.kind == Kind::unopened) return printable(name);
    if (part == Part::named_operator && (token.depth > 0 || !token.opens_parentheses())) {
      kept += token.text;
    } else if (token.depth == 0) {
      if (token.text == "requires") break;
      if (token.text == " ") part = Part::qualifiers;
      if (token.text == ":" || part == Part::named_operator) part = Part::name;
      if (part == Part::name && is_shown(token)) kept += token.text;
      if (token.text == "operator" && reader.rest().starts_with(' ')) part = Part::named_operator;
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
