#include "racert/report/function_name.h"

#include <array>
#include <cstddef>

#include "base/cxx_name.h"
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
void append_without_tags(base::Text& text, std::string_view name) {
  for (base::NameReader reader(name); !reader.is_done();) {
    const base::NameToken token = reader.next();
    if (token.kind != base::NameToken::Kind::abi_tag) text.append(token.text);
  }
}

// Writes "..." for what lies inside more than `deepest` pairs of the brackets.
void elide(base::Text& text, std::string_view open, std::string_view close, int deepest) {
  rewrite_text(text, [=](std::string_view name, base::Text& result) {
    int depth = 0;
    for (base::NameReader reader(name); !reader.is_done();) {
      const std::string_view token = reader.next().text;
      if (token == close && depth > 0) depth--;
      if (depth <= deepest) result.append(token);
      if (token == open && depth++ == deepest) result.append("...");
    }
  });
}

}  // namespace

void append_short_name(base::Text& text, std::string_view name) {
  base::Text shorter;
  append_without_tags(shorter, base::without_return_type(name));
  for (const Spelling spelling : spellings) respell(shorter, spelling);
  const auto too_long = [&shorter] { return shorter.view().size() > comfortable_length; };
  for (int deepest = 2; deepest >= 0 && too_long(); deepest--) elide(shorter, "<", ">", deepest);
  if (too_long()) elide(shorter, "(", ")", 0);
  text.append(base::whole_characters(shorter.view(), longest_name));
  if (shorter.view().size() > longest_name) text.append("...");
}

}  // namespace heddle::racert
