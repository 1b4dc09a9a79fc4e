#include "racert/report/ancestors.h"

#include <fcntl.h>

#include <array>
#include <climits>

#include "base/file.h"
#include "base/strings.h"
#include "base/system_call.h"

namespace heddle::racert {
namespace {

constexpr int most_descriptors = 256;
constexpr std::size_t longest_command = 1 << 20;

}  // namespace

Ancestor::Ancestor()
    : pid_(base::system_call(SYS_getpid)), parent_pid_(base::system_call(SYS_getppid)) {}

bool Ancestor::step() {
  if (parent_pid_ == 0) return false;
  std::array<char, 128> buffer{};
  const base::File file(base::Text().append("/proc/", parent_pid_, "/stat").view(), O_RDONLY);
  const long size = base::system_call(SYS_read, file.descriptor(), buffer.data(), buffer.size());
  if (size <= 0) return false;
  // "PID (NAME) STATE PARENT ...", where the name may hold anything.
  std::string_view fields(buffer.data(), size);
  base::take_field(fields, '(');
  name_.clear();
  name_.append(base::take(fields, fields.rfind(')')));
  base::take(fields, std::string_view(") S ").size());
  child_pid_ = pid_;
  pid_ = parent_pid_;
  parent_pid_ = static_cast<long>(base::parse_number(base::take_field(fields, ' ')).value_or(0));
  return true;
}

bool Ancestor::find_open_file(std::string_view part, base::Text& link, base::Text& path) const {
  std::array<char, PATH_MAX> buffer{};
  for (int descriptor = 0; descriptor < most_descriptors; descriptor++) {
    link.clear();
    link.append("/proc/", pid_, "/fd/", descriptor);
    const long size =
        base::system_call(SYS_readlinkat, AT_FDCWD, link.c_str(), buffer.data(), buffer.size());
    const std::string_view target(buffer.data(), size > 0 ? size : 0);
    if (!base::contains(target, part)) continue;
    path.append(target);
    return true;
  }
  return false;
}

void append_command_of(base::Text& text, long pid) {
  base::read_file(base::Text().append("/proc/", pid, "/cmdline").view(), longest_command, text);
}

}  // namespace heddle::racert
