// libc++'s standard streams. The standard lets threads use them at once, yet their inline code
// resets the width, notes the state and chooses the fill character without a lock. The other
// fields, such as the flags that std::hex sets, stay checked.
#include <cstddef>
#include <initializer_list>

#include "runtime/events/accesses.h"
#include "runtime/interpose/core/model.h"

// Each is null unless the program has libc++.
#define HEDDLE_STREAM(name, symbol) \
  [[gnu::weak, gnu::visibility("default")]] extern char name[] asm("_ZNSt3__1" symbol "E")
HEDDLE_STREAM(libcxx_cin, "3cin");
HEDDLE_STREAM(libcxx_cout, "4cout");
HEDDLE_STREAM(libcxx_cerr, "4cerr");
HEDDLE_STREAM(libcxx_clog, "4clog");
HEDDLE_STREAM(libcxx_wcin, "4wcin");
HEDDLE_STREAM(libcxx_wcout, "5wcout");
HEDDLE_STREAM(libcxx_wcerr, "5wcerr");
HEDDLE_STREAM(libcxx_wclog, "5wclog");

namespace heddle::runtime {
namespace {

// Offsets in version 1 of the ABI. A stream is a pointer to a virtual table, for input a count of
// characters, and then a basic_ios.
constexpr std::size_t count_in_input = 8;
constexpr std::size_t ios_in_input = 16;
constexpr std::size_t ios_in_output = 8;
constexpr std::size_t width_in_ios = 24;
constexpr std::size_t width_and_state_size = 12;
constexpr std::size_t fill_in_ios = 144;

void excuse_ios(const char* ios) {
  events::ignore_races_in(range_of(ios + width_in_ios, width_and_state_size));
  events::ignore_races_in(range_of(ios + fill_in_ios, sizeof(long)));
}

void excuse_standard_streams() {
  for (const char* input : {+libcxx_cin, +libcxx_wcin}) {
    if (input == nullptr) continue;
    events::ignore_races_in(range_of(input + count_in_input, sizeof(long)));
    excuse_ios(input + ios_in_input);
  }
  for (const char* output :
       {+libcxx_cout, +libcxx_cerr, +libcxx_clog, +libcxx_wcout, +libcxx_wcerr, +libcxx_wclog}) {
    if (output != nullptr) excuse_ios(output + ios_in_output);
  }
}

}  // namespace

HEDDLE_MODEL(.at_start = excuse_standard_streams);

}  // namespace heddle::runtime
