// File names. Usable in a signal handler and inside malloc, except working_directory().
#pragma once

#include <string_view>

#include "base/text.h"

namespace heddle::base {

// "a/b/c" has the directory "a/b" and the file name "c".
std::string_view directory_of(std::string_view path);
std::string_view file_name_of(std::string_view path);

// Appends `path`, taken from `directory` if it is relative and `directory` is not empty.
void append_path(Text& text, std::string_view directory, std::string_view path);

// Appends `path` without its "." and inner ".." parts. This is for show: where a symbolic link
// comes before "..", the result names another file.
void append_tidy_path(Text& text, std::string_view path);

// Kept in the arena. Empty if the process has none.
std::string_view working_directory();

}  // namespace heddle::base
