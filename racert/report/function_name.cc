#include "racert/report/function_name.h"

#include <algorithm>
#include <array>
#include <cstddef>

#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::racert {
namespace {

constexpr std::size_t comfortable_length = 90;
constexpr std::size_t longest_name = 300;

struct Spelling {
  std::string_view compilers;
  std::string_view peoples;
};

// Applied in this order.
constexpr std::array<Spelling, 5> spellings = {{
    {"std::__cxx11::", "std::"},
    {"std::__1::", "std::"},
    {"std::basic_string<char, std::char_traits<char>, std::allocator<char>>", "std::string"},
    {"std::basic_string_view<char, std::char_traits<char>>", "std::string_view"},
    {"std::basic_ostream<char, std::char_traits<char>>", "std::ostream"},
}};

// These hold brackets that open or close nothing. Where one begins another, the longer is first.
constexpr std::array<std::string_view, 14> whole_tokens = {"(anonymous namespace)",
                                                           "operator<=>",
                                                           "operator<<=",
                                                           "operator>>=",
                                                           "operator<<",
                                                           "operator>>",
                                                           "operator<=",
                                                           "operator>=",
                                                           "operator->",
                                                           "operator<",
                                                           "operator>",
                                                           "->",
                                                           "()",
                                                           "<>"};

constexpr bool is_word_character(char character) {
  return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') ||
         (character >= '0' && character <= '9') || character == '_';
}

// A word, one of `whole_tokens` or a single character.
std::string_view take_token(std::string_view& name) {
  for (const std::string_view token : whole_tokens) {
    if (base::take_prefix(name, token)) return token;
  }
  const std::size_t word = std::ranges::find_if_not(name, is_word_character) - name.begin();
  return base::take(name, std::max<std::size_t>(word, 1));
}

// Replaces `text` with what `rewrite(old_text, new_text)` makes of it.
template <class Rewrite>
void rewrite_text(base::Text& text, Rewrite rewrite) {
  base::Text result;
  rewrite(text.view(), result);
  text.clear();
  text.append(result.view());
}

void respell(base::Text& text, Spelling spelling) {
  rewrite_text(text, [spelling](std::string_view name, base::Text& result) {
    while (!name.empty()) {
      result.append(base::take(name, name.find(spelling.compilers)));
      if (base::take_prefix(name, spelling.compilers)) result.append(spelling.peoples);
    }
  });
}

// The standard library tags its names with its version, as in "push_back[abi:ne220100]".
void drop_tags(base::Text& text) {
  rewrite_text(text, [](std::string_view name, base::Text& result) {
    while (!name.empty()) {
      result.append(base::take(name, name.find("[abi:")));
      base::take_field(name, ']');
    }
  });
}

// Writes "..." for what lies inside more than `deepest` pairs of the brackets.
void elide(base::Text& text, std::string_view open, std::string_view close, int deepest) {
  rewrite_text(text, [=](std::string_view name, base::Text& result) {
    for (int depth = 0; !name.empty();) {
      const std::string_view token = take_token(name);
      if (token == close && depth > 0) depth--;
      if (depth <= deepest) result.append(token);
      if (token == open && depth++ == deepest) result.append("...");
    }
  });
}

}  // namespace

// Only a function template's name has a return type. It ends at the last space outside brackets
// that comes before the parameters.
std::string_view without_return_type(std::string_view name) {
  if (!base::contains(name, "<")) return name;
  std::string_view result = name;
  std::string_view before = " ";
  int depth = 0;
  for (std::string_view rest = name; !rest.empty();) {
    const std::string_view token = take_token(rest);
    if (depth == 0) {
      const bool parameters =
          (token == "(" || token == "()") && before != " " && before != "decltype";
      const bool is_operator =
          token == "operator" || token.starts_with("operator<") || token.starts_with("operator>");
      if (parameters || is_operator) return result;
      if (token == " " && before != "decltype") result = rest;
    }
    if (token == "<" || token == "(") depth++;
    if ((token == ">" || token == ")") && depth > 0) depth--;
    before = token;
  }
  return name;
}

void append_short_name(base::Text& text, std::string_view name) {
  base::Text shorter;
  drop_tags(shorter.append(without_return_type(name)));
  for (const Spelling spelling : spellings) respell(shorter, spelling);
  const auto too_long = [&shorter] { return shorter.view().size() > comfortable_length; };
  for (int deepest = 2; deepest >= 0 && too_long(); deepest--) elide(shorter, "<", ">", deepest);
  if (too_long()) elide(shorter, "(", ")", 0);
  text.append(base::whole_characters(shorter.view(), longest_name));
  if (shorter.view().size() > longest_name) text.append("...");
}

}  // namespace heddle::racert
