// Options of the form "name=value name='a value'", as Go and the sanitizers take them from the
// environment. Spaces, commas and colons separate them. It follows the arena's rules.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string_view>
#include <type_traits>

#include "base/text.h"

namespace heddle::base {

enum class When : std::uint8_t { automatic, always, never };

// The name of an option, and the variable that receives its value.
class Option {
 public:
  Option(std::string_view name, bool& value);
  Option(std::string_view name, When& value);
  Option(std::string_view name, std::string_view& value);
  Option(std::string_view name, int& value, int largest = std::numeric_limits<int>::max(),
         int smallest = 0);

  // One of `words`, which name the values of an enumeration in their order.
  template <class Enumeration>
    requires std::is_same_v<std::underlying_type_t<Enumeration>, std::uint8_t>
  Option(std::string_view name, Enumeration& value, std::span<const std::string_view> words)
      : name_(name), value_(&value), kind_(Kind::word), words_(words) {}

  [[nodiscard]] std::string_view name() const { return name_; }

  // If `value` is not of the option's kind, says in `error` what is, and returns false.
  bool set(std::string_view value, Text& error) const;

 private:
  enum class Kind : std::uint8_t { flag, when, text, number, word };

  std::string_view name_;
  void* value_;
  Kind kind_;
  int largest_ = 0;
  int smallest_ = 0;
  std::span<const std::string_view> words_;
};

struct Assignment {
  std::string_view name;
  std::string_view value;
};

// Removes the first from `text`. Empty at the end, and at a mistake, whose cause and remedy then
// are in `error`.
std::optional<Assignment> take_assignment(std::string_view& text, Text& error);

// If there is no such option or it cannot have the value, says so in `error` and returns false.
bool assign(Assignment assignment, std::span<const Option> options, Text& error);

// Sets the options that `text` names; a later value replaces an earlier one. It stops at the first
// mistake.
bool parse_options(std::string_view text, std::span<const Option> options, Text& error);

std::optional<bool> parse_flag(std::string_view text);

}  // namespace heddle::base
