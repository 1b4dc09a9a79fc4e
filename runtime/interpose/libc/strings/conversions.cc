// Functions that convert text or numbers into a buffer of their caller's.
#include <iconv.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <cwchar>

#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/strings/real_strings.h"

namespace heddle::runtime {

using std::size_t;

namespace {

constexpr size_t failure = -1;

// `count` leaves out the terminator, which is stored only if there is room.
template <class Character>
void after_converting(const Call& call, const Character* to, size_t count, size_t room) {
  if (count != failure) call.write(to, std::min(count + 1, room) * sizeof(Character));
}

}  // namespace

HEDDLE_INTERCEPT_SYMBOL("__xpg_strerror_r", int, posix_strerror_r, int error, char* text,
                        size_t room) {
  const int result = real::posix_strerror_r(error, text, room);
  if (room > 0) Call().write_string(text);
  return result;
}

HEDDLE_INTERCEPT_FILLING(char*, strerror_r, (int error, char* text, size_t room),
                         (error, text, room), result == text && room > 0, call.write_string(text));
HEDDLE_INTERCEPT_FILLING(size_t, strxfrm, (char* to, const char* from, size_t room),
                         (to, from, room), true, call.read_string(from),
                         after_converting(call, to, result, room));
HEDDLE_INTERCEPT_FILLING(size_t, mbstowcs, (wchar_t * to, const char* from, size_t room),
                         (to, from, room), true, after_converting(call, to, result, room));
HEDDLE_INTERCEPT_FILLING(size_t, wcstombs, (char* to, const wchar_t* from, size_t room),
                         (to, from, room), result != failure,
                         call.write(to, std::min(result, room)));
HEDDLE_INTERCEPT_FILLING(size_t, mbsrtowcs,
                         (wchar_t * to, const char** from, size_t room, mbstate_t* state),
                         (to, from, room, state), true, after_converting(call, to, result, room),
                         call.write(state));
HEDDLE_INTERCEPT_FILLING(size_t, wcsrtombs,
                         (char* to, const wchar_t** from, size_t room, mbstate_t* state),
                         (to, from, room, state), result != failure,
                         call.write(to, std::min(result, room)), call.write(state));
HEDDLE_INTERCEPT_FILLING(size_t, wcrtomb, (char* to, wchar_t character, mbstate_t* state),
                         (to, character, state), result != failure, call.write(to, result));
HEDDLE_INTERCEPT_FILLING(int, wctomb, (char* to, wchar_t character), (to, character), result > 0,
                         call.write(to, result));
HEDDLE_INTERCEPT_FILLING(wchar_t*, wcscpy, (wchar_t * to, const wchar_t* from), (to, from), true,
                         call.copy(to, from, (real::wcslen(from) + 1) * sizeof(wchar_t)));
HEDDLE_INTERCEPT_FILLING(wchar_t*, wcsncpy, (wchar_t * to, const wchar_t* from, size_t count),
                         (to, from, count), true, call.write(to, count * sizeof(wchar_t)));
HEDDLE_INTERCEPT_FILLING(wchar_t*, wcscat, (wchar_t * to, const wchar_t* from), (to, from), true,
                         call.copy(to + real::wcslen(to) - real::wcslen(from), from,
                                   (real::wcslen(from) + 1) * sizeof(wchar_t)));
HEDDLE_INTERCEPT_FILLING(char*, gcvt, (double number, int digits, char* text),
                         (number, digits, text), true, call.write_string(text));
HEDDLE_INTERCEPT_FILLING(int, strfromd,
                         (char* text, size_t room, const char* format, double number),
                         (text, room, format, number), result >= 0,
                         after_converting(call, text, result, room));

HEDDLE_INTERCEPT(size_t, iconv, iconv_t converter, char** from, size_t* from_left, char** to,
                 size_t* to_left) {
  const Call call;
  const char* const input = from != nullptr ? *from : nullptr;
  const char* const output = to != nullptr ? *to : nullptr;
  const size_t result = real::iconv(converter, from, from_left, to, to_left);
  if (input != nullptr) call.read(input, *from - input);
  if (output != nullptr) call.write(output, *to - output);
  return result;
}

}  // namespace heddle::runtime
