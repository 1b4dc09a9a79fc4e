// Taking text apart. std::string_view::substr can throw, so it would need the C++ library; these
// clamp instead. Usable in a signal handler and inside malloc, except keep().
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace heddle::base {

inline constexpr std::string_view whitespace = " \t\n\v\f\r";

constexpr std::string_view head(std::string_view text, std::size_t size) {
  if (size < text.size()) text.remove_suffix(text.size() - size);
  return text;
}

constexpr std::string_view without_head(std::string_view text, std::size_t size) {
  text.remove_prefix(std::min(size, text.size()));
  return text;
}

constexpr bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

constexpr std::string_view skip_any(std::string_view text, std::string_view characters) {
  return without_head(text, text.find_first_not_of(characters));
}

constexpr std::string_view trim(std::string_view text) {
  text = skip_any(text, whitespace);
  return head(text, text.find_last_not_of(whitespace) + 1);
}

// Each removes its second argument from `text` if it is there, and says whether it was.
constexpr bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (head(text, prefix.size()) != prefix) return false;
  text.remove_prefix(prefix.size());
  return true;
}
constexpr bool take_suffix(std::string_view& text, std::string_view suffix) {
  if (!text.ends_with(suffix)) return false;
  text.remove_suffix(suffix.size());
  return true;
}

// Removes and returns the first `size` characters.
constexpr std::string_view take(std::string_view& text, std::size_t size) {
  const std::string_view taken = head(text, size);
  text.remove_prefix(taken.size());
  return taken;
}

// Removes everything up to and including the first `separator`, and returns what came before it.
constexpr std::string_view take_field(std::string_view& text, char separator) {
  const std::string_view field = take(text, text.find(separator));
  take(text, 1);
  return field;
}

// The whole of `text` as a number without sign or prefix.
std::optional<std::uint64_t> parse_number(std::string_view text, unsigned radix = 10);

std::uint64_t hash_of(std::string_view text);

// A copy in the arena that is never freed. A zero byte follows it.
std::string_view keep(std::string_view text);

// The value of `name` in a null-terminated array of NAME=value, which may itself be null.
std::optional<std::string_view> find_variable(const char* const* environment,
                                              std::string_view name);

// Remembers which of the words offered to it is the fewest edits away from a mistyped one.
class NearestWord {
 public:
  explicit NearestWord(std::string_view typed) : typed_(typed) {}

  void offer(std::string_view word);
  [[nodiscard]] std::string_view word() const { return word_; }

 private:
  std::string_view typed_;
  std::string_view word_;
  std::size_t distance_ = SIZE_MAX;
};

}  // namespace heddle::base
