// Follows GoogleTest from case to case. Each case makes one object of a class derived from
// testing::Test, so the constructor and destructor of that base surround it.
#include <array>
#include <cstdint>
#include <string_view>

#include "base/text.h"
#include "runtime/events/accesses.h"
#include "runtime/events/process/test_cases.h"
#include "runtime/interpose/core/interceptor.h"

// Each is null in a program without GoogleTest.
[[gnu::weak, gnu::visibility("default")]] const void* unit_test() asm(
    "_ZN7testing8UnitTest11GetInstanceEv");
[[gnu::weak, gnu::visibility("default")]] const void* current_test_info(const void* unit_test) asm(
    "_ZNK7testing8UnitTest17current_test_infoEv");

// These take a std::string, so their names tell which C++ library GoogleTest was built for.
[[gnu::weak, gnu::visibility("default")]] void with_libstdcxx() asm(
    "_ZN7testing4Test14RecordPropertyERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEES8_");
[[gnu::weak, gnu::visibility("default")]] void with_libcxx() asm(
    "_ZN7testing4Test14RecordPropertyERKNSt3__112basic_stringIcNS1_11char_traitsIcEENS1_"
    "9allocatorIcEEEES9_");

namespace heddle::runtime {
namespace {

struct LibstdcxxString {
  const char* data;
  std::size_t size;
  std::array<char, 16> in_place;

  [[nodiscard]] std::string_view view() const { return {data, size}; }
};

// Unless the lowest bit is set, the first byte is twice the size, and the characters follow it.
struct LibcxxString {
  std::size_t capacity;
  std::size_t size;
  const char* data;

  [[nodiscard]] std::string_view view() const {
    if ((capacity & 1) != 0) return {data, size};
    return {reinterpret_cast<const char*>(this) + 1, (capacity & 0xff) / 2};
  }
};

// A testing::TestInfo begins with the names of its suite and of itself.
template <class String>
void begin_case(const void* info) {
  const auto* names = static_cast<const String*>(info);
  events::test_case_began(base::Text().append(names[0].view(), '.', names[1].view()).view());
}

const void* running_case() {
  if (unit_test == nullptr || current_test_info == nullptr) return nullptr;
  const events::Unobserved unobserved;  // GoogleTest takes a lock.
  return current_test_info(unit_test());
}

}  // namespace

HEDDLE_INTERCEPT_WRAPPED("_ZN7testing4TestC2Ev", void, construct_test, void* test) {
  real::construct_test(test);
  const void* info = events::are_test_cases_followed() ? running_case() : nullptr;
  if (info != nullptr && with_libstdcxx != nullptr) begin_case<LibstdcxxString>(info);
  if (info != nullptr && with_libcxx != nullptr) begin_case<LibcxxString>(info);
}

HEDDLE_INTERCEPT_WRAPPED("_ZN7testing4TestD2Ev", void, destroy_test, void* test) {
  real::destroy_test(test);
  if (events::are_test_cases_followed()) events::test_case_ended();
}

}  // namespace heddle::runtime
