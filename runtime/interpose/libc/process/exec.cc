// The exec family.
#include <alloca.h>
#include <unistd.h>

#include <cstdarg>

#include "runtime/events/process/lifetime.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/process.h"

namespace heddle::runtime {
namespace {

// The new program knows nothing of the races so far, so they are counted now.
void before_exec() {
  if (!is_borrowing_memory()) events::before_exec();
}

// Calls `execute` with the arguments up to the null one as an array, and with `rest` just past
// them.
template <class Execute>
int execute_list(const char* first, va_list rest, Execute execute) {
  std::size_t count = 1;
  va_list counting;
  va_copy(counting, rest);
  for (const char* each = first; each != nullptr; each = va_arg(counting, const char*)) count++;
  va_end(counting);

  auto** arguments = static_cast<char**>(alloca(count * sizeof(char*)));
  arguments[0] = const_cast<char*>(first);
  for (std::size_t i = 1; i < count; i++) arguments[i] = va_arg(rest, char*);
  before_exec();
  return execute(arguments);
}

}  // namespace

HEDDLE_INTERCEPT(int, execve, const char* path, char* const* arguments, char* const* environment) {
  before_exec();
  return real::execve(path, arguments, environment);
}

HEDDLE_INTERCEPT(int, execvpe, const char* file, char* const* arguments, char* const* environment) {
  before_exec();
  return real::execvpe(file, arguments, environment);
}

HEDDLE_INTERCEPT(int, fexecve, int file, char* const* arguments, char* const* environment) {
  before_exec();
  return real::fexecve(file, arguments, environment);
}

HEDDLE_INTERCEPT(int, execv, const char* path, char* const* arguments) {
  before_exec();
  return real::execv(path, arguments);
}

HEDDLE_INTERCEPT(int, execvp, const char* file, char* const* arguments) {
  before_exec();
  return real::execvp(file, arguments);
}

HEDDLE_INTERCEPT(int, execl, const char* path, const char* first, ...) {
  va_list rest;
  va_start(rest, first);
  const int result = execute_list(first, rest, [&](char** all) { return real::execv(path, all); });
  va_end(rest);
  return result;
}

HEDDLE_INTERCEPT(int, execlp, const char* file, const char* first, ...) {
  va_list rest;
  va_start(rest, first);
  const int result = execute_list(first, rest, [&](char** all) { return real::execvp(file, all); });
  va_end(rest);
  return result;
}

HEDDLE_INTERCEPT(int, execle, const char* path, const char* first, ...) {
  va_list rest;
  va_start(rest, first);
  const int result = execute_list(
      first, rest, [&](char** all) { return real::execve(path, all, va_arg(rest, char**)); });
  va_end(rest);
  return result;
}

}  // namespace heddle::runtime
