#include "base/file.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <ctime>

#include "base/clock.h"
#include "base/fatal.h"
#include "base/pages.h"
#include "base/signals.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

// For the calls that take a directory, a path and then `arguments`.
template <class... Arguments>
long call_with_path(long number, std::string_view path, Arguments... arguments) {
  Text terminated;
  return system_call(number, AT_FDCWD, terminated.append(path).c_str(), arguments...);
}

FileStatus summarize(const struct stat& status) {
  return {.device = status.st_dev,
          .inode = status.st_ino,
          .modified_ns = from_timespec(status.st_mtim),
          .regular = S_ISREG(status.st_mode)};
}

}  // namespace

std::string_view describe(Error error) {
  switch (static_cast<int>(error)) {
    case ENOENT:
      return "no such file or directory";
    case EACCES:
    case EPERM:
      return "permission denied";
    case EISDIR:
      return "it is a directory";
    case ENOTDIR:
      return "a part of the path is not a directory";
    case ENAMETOOLONG:
      return "the name is too long";
    case ELOOP:
      return "too many symbolic links";
    case EROFS:
      return "the file system is read-only";
    case ENOSPC:
    case EDQUOT:
      return "no space is left";
    case EMFILE:
    case ENFILE:
      return "too many open files";
    case EAGAIN:
    case ENOMEM:
      return "the system is short of memory or processes";
    case ENOEXEC:
      return "it is not a program";
    case EFBIG:
      return "the file is too large";
    case EILSEQ:
      return "it is not a text file";
    default:
      return "input or output failed";
  }
}

File::File(std::string_view path, int flags)
    : descriptor_(static_cast<int>(
          call_with_path(SYS_openat, path, flags | O_CLOEXEC | O_NOCTTY, DEFFILEMODE))) {}

File::~File() {
  if (descriptor_ >= 0) system_call(SYS_close, descriptor_);
}

Error read_file(std::string_view path, std::size_t limit, Text& contents) {
  const File file(path, O_RDONLY);
  if (file.error() != Error::none) return file.error();
  constexpr std::size_t buffer_size = 1 << 16;
  auto* buffer = static_cast<char*>(map_pages(buffer_size));
  long result = 0;
  std::size_t total = 0;
  do {
    result = system_call(SYS_read, file.descriptor(), buffer, buffer_size);
    if (result > 0) {
      contents.append(std::string_view(buffer, result));
      total += result;
    }
  } while ((result > 0 || result == -EINTR) && total <= limit);
  unmap_pages(range_of(buffer, buffer_size));
  return total > limit ? Error{EFBIG} : error_of(result);
}

void write_without_signals(int descriptor, std::string_view bytes) {
  constexpr std::uint64_t caused_by_write = signal_bit(SIGPIPE) | signal_bit(SIGXFSZ);
  const BlockedSignals blocked;
  std::uint64_t pending = 0;
  system_call(SYS_rt_sigpending, &pending, sizeof(pending));
  write_all(descriptor, bytes);
  const std::uint64_t ours = caused_by_write & ~pending;
  const timespec no_wait{};
  system_call(SYS_rt_sigtimedwait, &ours, nullptr, &no_wait, sizeof(ours));
}

std::optional<FileStatus> status_of(std::string_view path) {
  struct stat status{};
  if (call_with_path(SYS_newfstatat, path, &status, 0) != 0) return std::nullopt;
  return summarize(status);
}

std::optional<FileStatus> status_of(int descriptor) {
  struct stat status{};
  if (system_call(SYS_fstat, descriptor, &status) != 0) return std::nullopt;
  return summarize(status);
}

bool is_executable_file(std::string_view path) {
  return status_of(path).value_or(FileStatus{}).regular &&
         call_with_path(SYS_faccessat, path, X_OK) == 0;
}

bool is_terminal(int descriptor) {
  termios settings{};  // Larger than the kernel's structure.
  return system_call(SYS_ioctl, descriptor, TCGETS, &settings) == 0;
}

}  // namespace heddle::base
