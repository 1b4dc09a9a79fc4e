#include "base/sleeper.h"

#include "base/file.h"
#include "base/strings.h"

namespace heddle::base {
namespace {

std::optional<std::uint64_t> take_last_number(std::string_view& line) {
  std::string_view word = without_head(line, line.rfind(' ') + 1);
  line = head(line, line.rfind(' '));
  return take_prefix(word, "0x") ? parse_number(word, 16) : std::nullopt;
}

}  // namespace

// The kernel's line begins with the call's number, and ends with the stack pointer and the pc.
Sleeper look_at_sleeper(pid_t thread) {
  Text path;
  Text contents;
  read_file(path.append("/proc/self/task/", thread, "/syscall").view(), 1024, contents);
  std::string_view line = trim(contents.view());
  Sleeper sleeper;
  sleeper.registers.set(Registers::pc, take_last_number(line));
  sleeper.registers.set(Registers::stack_pointer, take_last_number(line));
  sleeper.system_call = parse_number(take_field(line, ' '));
  return sleeper;
}

}  // namespace heddle::base
