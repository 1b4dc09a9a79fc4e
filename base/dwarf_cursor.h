// Reads the encodings of DWARF from a loaded module's unwind tables, which are trusted.
#pragma once

#include <cstdint>
#include <cstring>

namespace heddle::base {

struct DwarfCursor {
  const std::uint8_t* at;

  template <class T>
  T fixed() {
    T value;
    std::memcpy(&value, at, sizeof value);
    at += sizeof value;
    return value;
  }

  std::uint8_t byte() { return *at++; }

  std::uint64_t unsigned_number() {
    std::uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      value |= std::uint64_t{*at & 0x7fU} << (shift % 64);
      if (byte() < 0x80) return value;
    }
  }

  std::int64_t signed_number() {
    const std::uint8_t* begin = at;
    const std::uint64_t value = unsigned_number();
    const auto bits = 7 * (at - begin);
    const bool is_negative = bits < 64 && (at[-1] & 0x40) != 0;
    return static_cast<std::int64_t>(is_negative ? value | ~std::uint64_t{0} << bits : value);
  }

  // The low half of a DW_EH_PE encoding gives the form of the number.
  std::uint64_t encoded_number(std::uint8_t encoding) {
    switch (encoding & 0xf) {
      case 0x1:
        return unsigned_number();
      case 0x2:
        return fixed<std::uint16_t>();
      case 0x3:
        return fixed<std::uint32_t>();
      case 0x9:
        return signed_number();
      case 0xa:
        return fixed<std::int16_t>();
      case 0xb:
        return fixed<std::int32_t>();
      default:
        return fixed<std::uint64_t>();
    }
  }

  std::uintptr_t encoded_address(std::uint8_t encoding) {
    const bool is_relative = (encoding & 0x70) == 0x10;
    const std::uintptr_t origin = is_relative ? reinterpret_cast<std::uintptr_t>(at) : 0;
    return origin + encoded_number(encoding);
  }
};

}  // namespace heddle::base
