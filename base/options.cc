#include "base/options.h"

#include <algorithm>
#include <optional>

#include "base/strings.h"
#include "base/unicode.h"

namespace heddle::base {
namespace {

constexpr std::string_view name_ends = "= \t\r\n,:";
constexpr std::string_view separators = without_head(name_ends, 1);

std::optional<When> parse_when(std::string_view text) {
  if (text == "auto") return When::automatic;
  if (text == "always" || parse_flag(text) == true) return When::always;
  if (text == "never" || parse_flag(text) == false) return When::never;
  return std::nullopt;
}

std::optional<int> parse_between(std::string_view text, std::int64_t smallest, int largest) {
  const bool is_negative = smallest < 0 && take_prefix(text, "-");
  const std::uint64_t size = parse_number(text).value_or(UINT64_MAX);
  if (size > static_cast<std::uint64_t>(is_negative ? -smallest : largest)) return std::nullopt;
  return static_cast<int>(is_negative ? 0 - size : size);
}

// Also lists the words in `choices`.
std::optional<std::uint8_t> parse_word(std::string_view text,
                                       std::span<const std::string_view> words, Text& choices) {
  std::optional<std::uint8_t> found;
  for (std::size_t index = 0; index < words.size(); index++) {
    if (index > 0) choices.append(index + 1 < words.size() ? ", " : " or ");
    choices.append(words[index]);
    if (words[index] == text) found = index;
  }
  return found;
}

template <class T>
bool store(void* variable, std::optional<T> value) {
  if (value) *static_cast<T*>(variable) = *value;
  return value.has_value();
}

// Empty if a quote is left open.
std::optional<std::string_view> take_value(std::string_view& text) {
  if (!text.starts_with('\'') && !text.starts_with('"')) {
    return take(text, text.find_first_of(separators));
  }
  const char quote = take(text, 1).front();
  if (text.find(quote) == std::string_view::npos) return std::nullopt;
  return take_field(text, quote);
}

void explain_unknown(std::string_view name, std::span<const Option> options, Text& error) {
  NearestWord nearest(name);
  for (const Option& option : options) nearest.offer(option.name());
  error.append("unknown option ", Quoted(name).view(), ". Did you mean '", nearest.word(), "'?");
}

}  // namespace

Option::Option(std::string_view name, bool& value)
    : name_(name), value_(&value), kind_(Kind::flag) {}
Option::Option(std::string_view name, When& value)
    : name_(name), value_(&value), kind_(Kind::when) {}
Option::Option(std::string_view name, std::string_view& value)
    : name_(name), value_(&value), kind_(Kind::text) {}
Option::Option(std::string_view name, int& value, int largest, int smallest)
    : name_(name), value_(&value), kind_(Kind::number), largest_(largest), smallest_(smallest) {}

bool Option::set(std::string_view value, Text& error) const {
  const auto refuse = [&](const auto&... expected) {
    error.append("bad value ", Quoted(value).view(), " for ", name_, ". Use ", expected..., '.');
    return false;
  };
  switch (kind_) {
    case Kind::flag:
      return store(value_, parse_flag(value)) || refuse("0 or 1");
    case Kind::when:
      return store(value_, parse_when(value)) || refuse("auto, always or never");
    case Kind::number:
      return store(value_, parse_between(value, smallest_, largest_)) ||
             refuse("a whole number from ", smallest_, " to ", largest_);
    case Kind::text:
      return store(value_, std::optional(keep(value)));
    case Kind::word: {
      Text choices;
      return store(value_, parse_word(value, words_, choices)) || refuse(choices.view());
    }
  }
  return false;
}

std::optional<bool> parse_flag(std::string_view text) {
  if (text == "1" || text == "true" || text == "yes") return true;
  if (text == "0" || text == "false" || text == "no") return false;
  return std::nullopt;
}

std::optional<Assignment> take_assignment(std::string_view& text, Text& error) {
  text = skip_any(text, separators);
  if (text.empty()) return std::nullopt;
  const std::string_view name = take(text, text.find_first_of(name_ends));
  if (!take_prefix(text, "=")) {
    error.append("expected '=' after ", Quoted(name).view(),
                 ". Write name=value, with quotes around a value that holds a space, comma or "
                 "colon.");
    return std::nullopt;
  }
  if (const std::optional<std::string_view> value = take_value(text)) {
    return Assignment{.name = name, .value = *value};
  }
  error.append("the value of ", Quoted(name).view(), " has no closing quote.");
  return std::nullopt;
}

bool assign(Assignment assignment, std::span<const Option> options, Text& error) {
  const auto option = std::ranges::find(options, assignment.name, &Option::name);
  if (option != options.end()) return option->set(assignment.value, error);
  explain_unknown(assignment.name, options, error);
  return false;
}

bool parse_options(std::string_view text, std::span<const Option> options, Text& error) {
  while (const std::optional<Assignment> assignment = take_assignment(text, error)) {
    if (!assign(*assignment, options, error)) break;
  }
  return error.view().empty();
}

}  // namespace heddle::base
