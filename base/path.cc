#include "base/path.h"

#include <linux/limits.h>

#include <cstddef>

#include "base/arena.h"
#include "base/strings.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

// Whether a ".." in `rest` leads back out of the directory that comes just before `rest`.
bool is_left_again(std::string_view rest) {
  for (std::size_t depth = 1; !rest.empty();) {
    const std::string_view part = take_field(rest, '/');
    if (part == "..") {
      if (--depth == 0) return true;
    } else if (!part.empty() && part != ".") {
      depth++;
    }
  }
  return false;
}

}  // namespace

std::string_view directory_of(std::string_view path) {
  const std::size_t slash = path.rfind('/');
  if (slash == std::string_view::npos) return {};
  return head(path, slash == 0 ? 1 : slash);
}

std::string_view file_name_of(std::string_view path) {
  return without_head(path, path.rfind('/') + 1);
}

void append_path(Text& text, std::string_view directory, std::string_view path) {
  if (!path.starts_with('/') && !directory.empty()) {
    text.append(directory, directory.ends_with('/') ? "" : "/");
  }
  text.append(path);
}

void append_tidy_path(Text& text, std::string_view path) {
  const bool absolute = path.starts_with('/');
  if (absolute) text.append('/');
  std::string_view separator;
  std::size_t dropped = 0;  // Directories whose ".." is still to come.
  while (!path.empty()) {
    const std::string_view part = take_field(path, '/');
    if (part.empty() || part == ".") continue;
    if (part == ".." && dropped > 0) {
      dropped--;
    } else if (part != ".." && is_left_again(path)) {
      dropped++;
    } else if (part != ".." || !absolute) {
      text.append(separator, part);
      separator = "/";
    }
  }
}

std::string_view working_directory() {
  auto* buffer = static_cast<char*>(allocate(PATH_MAX));
  const bool found = system_call(SYS_getcwd, buffer, PATH_MAX) > 0 && buffer[0] == '/';
  const std::string_view directory = found ? keep(buffer) : "";
  deallocate(buffer, PATH_MAX);
  return directory;
}

}  // namespace heddle::base
