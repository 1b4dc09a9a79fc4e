#include "base/text.h"

#include <algorithm>

#include "base/pages.h"

namespace heddle::base {

Text::~Text() { release_pages(); }

void Text::release_pages() {
  if (data_ != in_place_.data()) unmap_pages(range_of(data_, capacity_));
}

void Text::put(std::string_view text) {
  if (size_ + text.size() >= capacity_) {
    const std::size_t capacity = round_up(2 * (size_ + text.size()), page_size);
    auto* larger = static_cast<char*>(map_pages(capacity));
    std::copy_n(data_, size_, larger);
    release_pages();
    data_ = larger;
    capacity_ = capacity;
  }
  std::ranges::copy(text, data_ + size_);
  size_ += text.size();
}

void Text::put(Hex number) {
  put("0x");
  put_digits(number.value, 16, number.digits);
}

void Text::put_digits(std::uint64_t value, unsigned radix, int least_digits) {
  std::array<char, 20> digits{};
  std::size_t first = digits.size();
  for (; first > 0 && (value != 0 || least_digits > 0); value /= radix, least_digits--) {
    digits[--first] = "0123456789abcdef"[value % radix];
  }
  put(std::string_view(digits.data() + first, digits.size() - first));
}

}  // namespace heddle::base
