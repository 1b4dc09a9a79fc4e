#include "pprof/view/text.h"

#include <array>
#include <cmath>
#include <cstdio>

#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::profiler::view {
namespace {

constexpr std::size_t longest_text = 4096;

// Removes and returns a part of a name whose brackets and spaces belong to it.
std::string_view take_literal(std::string_view& rest, std::string_view before) {
  for (const std::string_view literal : {"(anonymous namespace)", "operator()", "operator[]"}) {
    if (base::take_prefix(rest, literal)) return literal;
  }
  constexpr std::string_view keyword = "operator";
  const bool starts_word = before.empty() || before.ends_with(':') || before.ends_with(' ');
  if (!starts_word || !rest.starts_with(keyword)) return {};
  const bool is_named = base::without_head(rest, keyword.size()).starts_with(' ');
  return base::take(rest,
                    is_named ? rest.find('(') : rest.find_first_not_of("<>=-", keyword.size()));
}

void skip_qualifiers(std::string_view& rest) {
  while (base::take_prefix(rest, " const") || base::take_prefix(rest, " &&") ||
         base::take_prefix(rest, " &")) {
  }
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
  int depth = 0;
  for (std::string_view rest = name; !rest.empty();) {
    if (const std::string_view literal = take_literal(rest, kept); !literal.empty()) {
      if (depth == 0) kept += literal;
      continue;
    }
    if (base::take_prefix(rest, "[abi:cxx11]")) continue;
    const char next = base::take(rest, 1).front();
    if (next == '(' || next == '<') {
      depth++;
    } else if (next == ')' || next == '>') {
      if (--depth < 0) return printable(name);
      skip_qualifiers(rest);
    } else if (depth == 0 && next == ' ' && !rest.starts_with('<') && !rest.starts_with('(')) {
      kept.clear();  // That was the return type.
    } else if (depth == 0 && next != ' ') {
      kept += next;
    }
  }
  return printable(depth != 0 || kept.empty() ? name : kept);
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
