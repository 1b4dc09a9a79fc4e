// Files, without libc. Usable in a signal handler and inside malloc.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/text.h"

namespace heddle::base {

// An error number of the kernel's.
enum class Error : std::uint8_t { none = 0 };

// The error in the result of a system call.
constexpr Error error_of(long result) { return result < 0 ? Error(-result) : Error::none; }

// A phrase such as "permission denied".
std::string_view describe(Error error);

// A file that is open for a moment, and is closed by exec.
class File {
 public:
  File(std::string_view path, int flags);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  [[nodiscard]] Error error() const { return error_of(descriptor_); }
  [[nodiscard]] int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
};

// Appends the whole file. Gives EFBIG if it holds more than `limit` bytes.
Error read_file(std::string_view path, std::size_t limit, Text& contents);

// Like write_all(), but a closed pipe or a limit on file size leaves no signal for the program.
void write_without_signals(int descriptor, std::string_view bytes);

struct FileStatus {
  std::uint64_t device = 0;
  std::uint64_t inode = 0;
  std::int64_t modified_ns = 0;
  bool regular = false;

  bool operator==(const FileStatus&) const = default;
};

std::optional<FileStatus> status_of(std::string_view path);
std::optional<FileStatus> status_of(int descriptor);

bool is_executable_file(std::string_view path);
bool is_terminal(int descriptor);

}  // namespace heddle::base
