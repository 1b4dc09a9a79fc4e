// Addresses of data and of code, as types of their own.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heddle {

enum class Address : std::uintptr_t {};

// An address in code. In a stack it is a return address: the call is the instruction before it.
enum class Pc : std::uintptr_t {};

constexpr std::uintptr_t raw(Address address) { return static_cast<std::uintptr_t>(address); }
constexpr std::uintptr_t raw(Pc pc) { return static_cast<std::uintptr_t>(pc); }

inline Address address_of(const volatile void* pointer) {
  return Address{reinterpret_cast<std::uintptr_t>(pointer)};
}
inline Pc pc_of(const void* pointer) { return Pc{reinterpret_cast<std::uintptr_t>(pointer)}; }

template <class T = void>
T* pointer_to(Address address) {
  return reinterpret_cast<T*>(raw(address));
}

constexpr Address operator+(Address address, std::size_t bytes) {
  return Address{raw(address) + bytes};
}
constexpr Address operator-(Address address, std::size_t bytes) {
  return Address{raw(address) - bytes};
}
constexpr std::size_t operator-(Address high, Address low) { return raw(high) - raw(low); }

// `alignment` is a power of two.
constexpr std::size_t round_up(std::size_t size, std::size_t alignment) {
  return (size + alignment - 1) & ~(alignment - 1);
}
constexpr Address round_up(Address address, std::size_t alignment) {
  return Address{round_up(raw(address), alignment)};
}
constexpr Address round_down(Address address, std::size_t alignment) {
  return Address{raw(address) & ~(alignment - 1)};
}

struct AddressRange {
  Address begin{};
  std::size_t size = 0;

  [[nodiscard]] constexpr Address end() const { return begin + size; }
  [[nodiscard]] constexpr bool contains(Address address) const { return address - begin < size; }
};

inline AddressRange range_of(const volatile void* pointer, std::size_t size) {
  return {address_of(pointer), size};
}

}  // namespace heddle
