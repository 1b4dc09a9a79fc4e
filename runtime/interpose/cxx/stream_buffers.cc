// A file stream or a string stream is not safe to share, but its members are prebuilt. Each of its
// operations begins by making a sentry, which therefore counts as a write to the stream's buffer.
// The standard streams, and buffers of the program's own classes, are left alone.
#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>

#include "runtime/events/process/libraries.h"
#include "runtime/events/process/options.h"
#include "runtime/interpose/prebuilt/modelling.h"

namespace heddle::runtime {
namespace {

constexpr auto unsafe_types =
    std::to_array<std::string_view>({"St13basic_filebufI", "NSt7__cxx1115basic_stringbufI",
                                     "NSt3__113basic_filebufI", "NSt3__115basic_stringbufI"});

// By the Itanium ABI, these precede a virtual table's functions.
constexpr std::ptrdiff_t offset_of_virtual_base = -24;
constexpr std::ptrdiff_t offset_of_type = -8;

// `offset` is that of the pointer to the buffer, in std::basic_ios.
void use_buffer_of(const Call& call, const void* stream, std::size_t offset) {
  const auto base = field_at<std::ptrdiff_t>(field_at<void*>(stream, 0), offset_of_virtual_base);
  const void* const buffer = field_at<void*>(stream, base + offset);
  if (buffer == nullptr || events::checking.ignore_interceptors_accesses) return;
  const void* const type = field_at<void*>(field_at<void*>(buffer, 0), offset_of_type);
  if (type == nullptr) return;
  const std::string_view name = field_at<const char*>(type, sizeof(void*));
  if (std::ranges::none_of(unsafe_types,
                           [=](std::string_view each) { return name.starts_with(each); })) {
    return;
  }
  events::write_for_cxx_library({.begin = address_of(buffer) + sizeof(void*), .size = 1},
                                call.origin());
}

}  // namespace

// An output stream's sentry takes no flag.
#define HEDDLE_REPLACE_SENTRY(soname, symbol, shown, name, offset)                     \
  HEDDLE_REPLACE_SYMBOL(soname, symbol, shown, void, name, void* sentry, void* stream, \
                        bool flag) {                                                   \
    use_buffer_of(Call(), stream, offset);                                             \
    real::name(sentry, stream, flag);                                                  \
  }                                                                                    \
  static_assert(true)

HEDDLE_REPLACE_SENTRY("libstdc++.so", "_ZNSi6sentryC1ERSib", "std::istream::sentry", input, 232);
HEDDLE_REPLACE_SENTRY("libstdc++.so", "_ZNSo6sentryC1ERSo", "std::ostream::sentry", output, 232);
HEDDLE_REPLACE_SENTRY("libc++.so", "_ZNSt3__113basic_istreamIcNS_11char_traitsIcEEE6sentryC1ERS3_b",
                      "std::__1::istream::sentry", libcxx_input, 40);
HEDDLE_REPLACE_SENTRY("libc++.so", "_ZNSt3__113basic_ostreamIcNS_11char_traitsIcEEE6sentryC1ERS3_",
                      "std::__1::ostream::sentry", libcxx_output, 40);

}  // namespace heddle::runtime
