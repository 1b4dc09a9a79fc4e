// A string builder that needs neither libc nor the heap: short text stays in the object and longer
// text in pages of its own. Usable in a signal handler and inside malloc.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "base/address.h"

namespace heddle::base {

// Prints as 0x and at least `digits` hexadecimal digits.
struct Hex {
  std::uint64_t value;
  int digits = 1;
};

class Text {
 public:
  Text() = default;
  Text(const Text&) = delete;
  Text& operator=(const Text&) = delete;
  ~Text();

  template <class... Parts>
  Text& append(const Parts&... parts) {
    (put(parts), ...);
    return *this;
  }

  void clear() { size_ = 0; }
  [[nodiscard]] std::string_view view() const { return {data_, size_}; }
  [[nodiscard]] const char* c_str() {
    data_[size_] = '\0';
    return data_;
  }

 private:
  void put(std::string_view text);
  void put(char character) { put(std::string_view(&character, 1)); }
  void put(Hex number);
  void put(Address address) { put(Hex{.value = raw(address), .digits = 12}); }
  template <std::integral Integer>
  void put(Integer number) {
    if (number < 0) put('-');
    const auto bits = static_cast<std::uint64_t>(number);
    put_digits(number < 0 ? 0 - bits : bits, 10, 1);
  }
  void put_digits(std::uint64_t value, unsigned radix, int least_digits);
  void release_pages();

  std::array<char, 232> in_place_{};
  char* data_ = in_place_.data();
  std::size_t size_ = 0;  // Always below the capacity, which leaves room for a terminator.
  std::size_t capacity_ = in_place_.size();
};

}  // namespace heddle::base
