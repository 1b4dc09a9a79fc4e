// Files that the commands write. Writing throws Error.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/file_replacement.h"

namespace heddle::cli {

// The absolute path without symbolic links. Empty if it does not exist.
std::string real_path(const std::string& path);

// The absolute path of the file that `path` leads to, once it is known that it can be written.
// Nothing is left there.
std::string writable_path(const std::string& path);

// The file appears whole or not at all.
void write_file(const std::string& path, std::string_view bytes);

void write_standard_output(std::string_view bytes);

// For output that is too large to hold. The file appears when it is committed, or not at all, but a
// device or a pipe is written in place. "-" is standard output.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);

  void write(std::string_view bytes);
  void commit();

 private:
  std::string path_;
  std::optional<base::FileReplacement> file_;  // None for standard output.
};

}  // namespace heddle::cli
