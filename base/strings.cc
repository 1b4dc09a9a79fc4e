#include "base/strings.h"

#include <array>
#include <numeric>
#include <utility>

#include "base/arena.h"
#include "base/hash.h"

namespace heddle::base {
namespace {

constexpr char lower_case(char character) {
  return character >= 'A' && character <= 'Z' ? static_cast<char>(character - 'A' + 'a')
                                              : character;
}

// Levenshtein's distance between the words' beginnings, without regard to case.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  constexpr std::size_t longest = 63;
  from = head(from, longest);
  to = head(to, longest);
  std::array<std::uint8_t, longest + 1> row{};
  std::iota(row.begin(), row.end(), 0);
  for (const char character : from) {
    int diagonal = row[0]++;
    for (std::size_t index = 1; index <= to.size(); index++) {
      const int replace = diagonal + (lower_case(character) == lower_case(to[index - 1]) ? 0 : 1);
      diagonal = std::exchange(row[index], std::min({replace, row[index] + 1, row[index - 1] + 1}));
    }
  }
  return row[to.size()];
}

}  // namespace

std::optional<std::uint64_t> parse_number(std::string_view text, unsigned radix) {
  if (text.empty()) return std::nullopt;
  std::uint64_t number = 0;
  for (const char character : text) {
    const std::size_t digit = std::string_view("0123456789abcdef").find(lower_case(character));
    if (digit >= radix || __builtin_mul_overflow(number, radix, &number) ||
        __builtin_add_overflow(number, digit, &number)) {
      return std::nullopt;
    }
  }
  return number;
}

std::uint64_t hash_of(std::string_view text) {
  std::uint64_t hash = mix(1, text.size());
  for (const char character : text) hash = mix(hash, static_cast<unsigned char>(character));
  return hash;
}

std::string_view keep(std::string_view text) {
  if (text.empty()) return "";
  auto* copy = static_cast<char*>(allocate(text.size() + 1));
  std::ranges::copy(text, copy);
  return {copy, text.size()};
}

std::optional<std::string_view> find_variable(const char* const* environment,
                                              std::string_view name) {
  for (; environment != nullptr && *environment != nullptr; environment++) {
    std::string_view entry = *environment;
    if (take_prefix(entry, name) && take_prefix(entry, "=")) return entry;
  }
  return std::nullopt;
}

void NearestWord::offer(std::string_view word) {
  // An abbreviation is many edits away from its word, but is no less plain.
  const bool abbreviates = typed_.size() >= 3 && word.starts_with(typed_);
  const std::size_t distance = abbreviates ? 1 : edit_distance(typed_, word);
  if (distance >= distance_) return;
  distance_ = distance;
  word_ = word;
}

}  // namespace heddle::base
