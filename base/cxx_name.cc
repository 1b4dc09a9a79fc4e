#include "base/cxx_name.h"

#include <algorithm>
#include <array>
#include <optional>

#include "base/strings.h"

namespace heddle::base {
namespace {

using Kind = NameToken::Kind;

constexpr std::string_view keyword = "operator";
constexpr std::string_view anonymous_namespace = "(anonymous namespace)";

// Where one begins another, the longer is first.
constexpr std::array<std::string_view, 13> symbols_with_brackets = {
    "<=>", "<<=", ">>=", "->*", "<<", ">>", "<=", ">=", "->", "()", "[]", "<", ">"};

constexpr bool is_word_character(char character) {
  return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') ||
         (character >= '0' && character <= '9') || character == '_';
}

// Each of these gives the size of what `text` begins with, or zero.

std::size_t word_size(std::string_view text) {
  return std::ranges::find_if_not(text, is_word_character) - text.begin();
}

std::size_t abi_tag_size(std::string_view text) {
  std::string_view rest = text;
  if (!take_prefix(rest, "[abi:")) return 0;
  take(rest, word_size(rest));
  return take_prefix(rest, "]") ? text.size() - rest.size() : 0;
}

std::size_t exact_symbol_size(std::string_view text) {
  // LLVM puts no space between operator< and its template arguments.
  if (text.starts_with("<<") && word_size(without_head(text, 2)) > 0) return 1;
  for (const std::string_view symbol : symbols_with_brackets) {
    if (text.starts_with(symbol)) return symbol.size();
  }
  return 0;
}

std::size_t greedy_symbol_size(std::string_view text) {
  if (text.starts_with("()") || text.starts_with("[]")) return 2;
  return std::min(text.find_first_not_of("<>=-"), text.size());
}

// Reads past the first operator or the opening of the first parameters, outside all brackets, and
// returns that token. Each space on the way ends a word of the return type, and moves `start`.
std::optional<NameToken> read_to_function(NameReader& reader, std::string_view& start) {
  for (std::string_view before = " "; !reader.is_done();) {
    const NameToken token = reader.next();
    if (token.depth == 0 && before != "decltype") {
      if (token.kind == Kind::operator_name || (token.opens_parentheses() && before != " ")) {
        return token;
      }
      // The optimiser's suffix, as in "count (.0)", is no name.
      if (token.text == " " && !reader.rest().starts_with("(.")) start = reader.rest();
    }
    before = token.text;
  }
  return std::nullopt;
}

// `text` follows a space that is somewhere after a function's parameters.
bool begins_another_name(std::string_view text) {
  const std::string_view word = head(text, word_size(text));
  return text.starts_with(anonymous_namespace) ||
         (!word.empty() && word != "const" && word != "volatile" && word != "restrict");
}

}  // namespace

NameToken NameReader::next() {
  switch (rest_.front()) {
    case '(':
    case '<':
    case '[': {
      if (rest_.starts_with(anonymous_namespace)) {
        return take_token(Kind::anonymous_namespace, anonymous_namespace.size());
      }
      if (rest_.starts_with("()") || rest_.starts_with("<>")) {
        return take_token(Kind::empty_brackets, 2);
      }
      if (const std::size_t size = abi_tag_size(rest_)) return take_token(Kind::abi_tag, size);
      const NameToken token = take_token(Kind::opening, 1);
      depth_++;
      return token;
    }
    case ')':
    case '>':
    case ']':
      if (depth_ == 0) return take_token(Kind::unopened, 1);
      depth_--;
      return take_token(Kind::closing, 1);
    default:
      if (is_word_character(rest_.front())) return take_word();
      return take_token(Kind::other, rest_.starts_with("->") ? 2 : 1);
  }
}

NameToken NameReader::take_token(Kind kind, std::size_t size) {
  return {.kind = kind, .text = take(rest_, size), .depth = depth_};
}

NameToken NameReader::take_word() {
  const std::string_view word = head(rest_, word_size(rest_));
  const std::string_view after = without_head(rest_, word.size());
  if (rule_ == OperatorRule::exact && word == keyword) {
    return take_token(Kind::operator_name, word.size() + exact_symbol_size(after));
  }
  if (rule_ == OperatorRule::greedy && word.ends_with(keyword)) {
    return take_token(Kind::operator_name, word.size() + greedy_symbol_size(after));
  }
  return take_token(Kind::word, word.size());
}

// The first function may be only the scope of the return type, as in "f()::Local& g<int>()".
std::string_view qualified_name(std::string_view name) {
  NameReader reader(name);
  const std::optional<NameToken> first = read_to_function(reader, name);
  // The name of an operator may hold spaces, as in "operator unsigned long".
  bool is_in_operator = first && first->kind == Kind::operator_name;
  while (!reader.is_done()) {
    const NameToken token = reader.next();
    if (token.depth > 0) continue;
    if (token.kind == Kind::operator_name) is_in_operator = true;
    if (token.opens_parentheses()) is_in_operator = false;
    if (token.text != " " || is_in_operator) continue;
    if (reader.rest().starts_with("requires ")) break;
    if (begins_another_name(reader.rest())) name = reader.rest();
  }
  return name;
}

std::string_view without_return_type(std::string_view name) {
  NameReader reader(name);
  std::string_view start = name;
  return contains(name, "<") && read_to_function(reader, start) ? start : name;
}

}  // namespace heddle::base
