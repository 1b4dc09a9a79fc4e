// What llvm-symbolizer says of an address. Parsing follows the arena's rules.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace heddle::base {

// A function and a place in it, or a variable and the place of its definition. What is unknown is
// empty or 0.
struct Symbol {
  std::string_view name;  // Demangled.
  std::string_view file;
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  std::size_t start = 0;  // Of a variable, as an offset in its module.
  std::size_t size = 0;   // Of a variable.
};

// Reads one answer in the JSON style, the only one in which a name cannot be mistaken for the
// answer's structure. The result is never freed, and leaves out symbols of which nothing is known.
std::span<const Symbol> parse_symbols(std::string_view answer);

}  // namespace heddle::base
