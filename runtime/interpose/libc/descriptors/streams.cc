// Unformatted input and output through stdio.
#include "runtime/interpose/libc/descriptors/streams.h"

#include <cstdio>

#include "base/arena.h"
#include "runtime/events/order.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/call.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/libc/descriptors/uses.h"
#include "runtime/interpose/libc/memory/allocator.h"

namespace heddle::runtime {
namespace {

using std::size_t;

size_t after_items(const Call& call, FILE* stream, const void* data, size_t size, size_t count) {
  after_input(call, stream);
  call.write(data, size * count);
  return count;
}

char* after_line(const Call& call, FILE* stream, char* line) {
  after_input(call, stream);
  call.write_string(line);
  return line;
}

ssize_t after_delimited(const Call& call, FILE* stream, char** line, const size_t* room,
                        ssize_t length) {
  after_input(call, stream);
  if (length >= 0) call.write(*line, length + 1);
  return call.fill(length, line, room);
}

int after_character(const Call& call, FILE* stream, int character) {
  after_input(call, stream);
  return character;
}

// libc's free of the stream is what races with a use.
template <class Close>
int close_stream(const Call& call, Close& close, FILE* stream) {
  const bool is_standard = stream == stdin || stream == stdout || stream == stderr;
  if (is_standard) {
    descriptor_uses::replace(descriptor_of(stream));
  } else {
    descriptor_uses::close(call, descriptor_of(stream));
  }
  descriptor_order::before_close(descriptor_of(stream));
  freed_for_program = call.is_checked() ? stream : nullptr;
  const int result = close(stream);
  freed_for_program = nullptr;
  return result;
}

// The functions of fopencookie run under the stream's lock, so they are in order with each other.
struct Cookie {
  void* argument;
  cookie_io_functions_t functions;
};

template <auto function, class... Arguments>
auto call_in_order(void* wrapped, Arguments... arguments) {
  auto* cookie = static_cast<Cookie*>(wrapped);
  events::acquire(cookie);
  const auto result = (cookie->functions.*function)(cookie->argument, arguments...);
  events::release(cookie);
  return result;
}

int close_cookie(void* wrapped) {
  auto* cookie = static_cast<Cookie*>(wrapped);
  const int result =
      cookie->functions.close == nullptr ? 0 : call_in_order<&cookie_io_functions_t::close>(cookie);
  const events::CriticalSection critical;
  events::forget_clock(cookie);
  base::destroy(cookie);
  return result;
}

}  // namespace

HEDDLE_INTERCEPT(size_t, fread, void* data, size_t size, size_t count, FILE* stream) {
  return after_items(Call(), stream, data, size, real::fread(data, size, count, stream));
}

HEDDLE_INTERCEPT(size_t, fread_unlocked, void* data, size_t size, size_t count, FILE* stream) {
  return after_items(Call(), stream, data, size, real::fread_unlocked(data, size, count, stream));
}

HEDDLE_INTERCEPT_SYMBOL("__fread_chk", size_t, fread_chk, void* data, size_t room, size_t size,
                        size_t count, FILE* stream) {
  return after_items(Call(), stream, data, size, real::fread_chk(data, room, size, count, stream));
}

HEDDLE_INTERCEPT(char*, fgets, char* line, int size, FILE* stream) {
  return after_line(Call(), stream, real::fgets(line, size, stream));
}

HEDDLE_INTERCEPT(char*, fgets_unlocked, char* line, int size, FILE* stream) {
  return after_line(Call(), stream, real::fgets_unlocked(line, size, stream));
}

HEDDLE_INTERCEPT_SYMBOL("__fgets_chk", char*, fgets_chk, char* line, size_t room, int size,
                        FILE* stream) {
  return after_line(Call(), stream, real::fgets_chk(line, room, size, stream));
}

HEDDLE_INTERCEPT(ssize_t, getdelim, char** line, size_t* room, int delimiter, FILE* stream) {
  return after_delimited(Call(), stream, line, room, real::getdelim(line, room, delimiter, stream));
}
HEDDLE_INTERCEPT_ALIAS(__getdelim, getdelim);

HEDDLE_INTERCEPT(ssize_t, getline, char** line, size_t* room, FILE* stream) {
  return after_delimited(Call(), stream, line, room, real::getline(line, room, stream));
}

HEDDLE_INTERCEPT(int, fgetc, FILE* stream) {
  return after_character(Call(), stream, real::fgetc(stream));
}
HEDDLE_INTERCEPT_ALIAS(getc, fgetc);

HEDDLE_INTERCEPT(size_t, fwrite, const void* data, size_t size, size_t count, FILE* stream) {
  const Call call;
  call.read(data, size * count);
  before_output(call, stream);
  return real::fwrite(data, size, count, stream);
}

HEDDLE_INTERCEPT(size_t, fwrite_unlocked, const void* data, size_t size, size_t count,
                 FILE* stream) {
  const Call call;
  call.read(data, size * count);
  before_output(call, stream);
  return real::fwrite_unlocked(data, size, count, stream);
}

HEDDLE_INTERCEPT(int, fputs, const char* text, FILE* stream) {
  const Call call;
  call.read_string(text);
  before_output(call, stream);
  return real::fputs(text, stream);
}

HEDDLE_INTERCEPT(int, fputs_unlocked, const char* text, FILE* stream) {
  const Call call;
  call.read_string(text);
  before_output(call, stream);
  return real::fputs_unlocked(text, stream);
}

HEDDLE_INTERCEPT(int, puts, const char* text) {
  const Call call;
  call.read_string(text);
  before_output(call, stdout);
  return real::puts(text);
}

HEDDLE_INTERCEPT(int, fputc, int character, FILE* stream) {
  before_output(Call(), stream);
  return real::fputc(character, stream);
}
HEDDLE_INTERCEPT_ALIAS(putc, fputc);

HEDDLE_INTERCEPT(int, fflush, FILE* stream) {
  before_output(Call(), stream);
  return real::fflush(stream);
}

HEDDLE_INTERCEPT(int, fclose, FILE* stream) { return close_stream(Call(), real::fclose, stream); }

HEDDLE_INTERCEPT(int, pclose, FILE* stream) { return close_stream(Call(), real::pclose, stream); }

HEDDLE_INTERCEPT(FILE*, freopen, const char* path, const char* mode, FILE* stream) {
  descriptor_uses::replace(descriptor_of(stream));
  descriptor_order::before_close(descriptor_of(stream));
  return real::freopen(path, mode, stream);
}
HEDDLE_INTERCEPT_ALIAS(freopen64, freopen);

HEDDLE_INTERCEPT(FILE*, fopencookie, void* argument, const char* mode,
                 cookie_io_functions_t functions) {
  using Functions = cookie_io_functions_t;
  Cookie* cookie = nullptr;
  {
    const events::CriticalSection critical;
    cookie = base::create<Cookie>(argument, functions);
  }
  if (functions.read != nullptr) functions.read = call_in_order<&Functions::read, char*, size_t>;
  if (functions.write != nullptr)
    functions.write = call_in_order<&Functions::write, const char*, size_t>;
  if (functions.seek != nullptr) functions.seek = call_in_order<&Functions::seek, off64_t*, int>;
  functions.close = close_cookie;
  return real::fopencookie(cookie, mode, functions);
}

// The lock that stdio takes by itself orders nothing. Taken by the program, it is a lock like
// another.
HEDDLE_INTERCEPT(void, flockfile, FILE* stream) {
  real::flockfile(stream);
  events::acquire(stream);
}

HEDDLE_INTERCEPT(int, ftrylockfile, FILE* stream) {
  const int error = real::ftrylockfile(stream);
  if (error == 0) events::acquire(stream);
  return error;
}

HEDDLE_INTERCEPT(void, funlockfile, FILE* stream) {
  events::release(stream);
  real::funlockfile(stream);
}

}  // namespace heddle::runtime
