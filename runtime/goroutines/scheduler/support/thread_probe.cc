#include "runtime/goroutines/scheduler/support/thread_probe.h"

#include "base/file.h"
#include "base/strings.h"
#include "base/system_call.h"

namespace heddle::goroutines {
namespace {

// Empty if it cannot be read.
std::string_view read_about(int thread_id, std::string_view file, base::Text& contents) {
  base::Text path;
  base::read_file(path.append("/proc/self/task/", thread_id, '/', file).view(), 4096, contents);
  return contents.view();
}

// Counted from the one after the name, which may hold anything.
std::string_view status_field(int thread_id, int index, base::Text& contents) {
  std::string_view fields = read_about(thread_id, "stat", contents);
  base::take(fields, fields.rfind(')') + 2);
  for (; index > 0; index--) base::take_field(fields, ' ');
  return base::take_field(fields, ' ');
}

}  // namespace

Nanoseconds cpu_time_of(int thread_id) {
  // The kernel's encoding, which pthread_getcpuclockid also uses.
  const int clock = (~thread_id * 8) | 6;
  timespec time{};
  base::system_call(SYS_clock_gettime, clock, &time);
  return from_timespec(time);
}

bool is_running(int thread_id) {
  base::Text contents;
  return status_field(thread_id, 0, contents) == "R";
}

bool is_asleep(int thread_id) {
  base::Text contents;
  const std::string_view state = status_field(thread_id, 0, contents);
  return state.empty() || state == "S";
}

bool is_waiting_on_futex(int thread_id) {
  base::Text contents;
  std::string_view call = read_about(thread_id, "syscall", contents);
  if (call.empty()) return !is_running(thread_id);
  return base::parse_number(base::take_field(call, ' ')) == std::uint64_t{SYS_futex};
}

std::optional<std::size_t> count_threads() {
  constexpr int thread_count_field = 17;
  base::Text contents;
  return base::parse_number(
      status_field(static_cast<int>(base::system_call(SYS_gettid)), thread_count_field, contents));
}

}  // namespace heddle::goroutines
