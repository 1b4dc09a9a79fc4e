// @file arguments, read and written by Clang's (and GCC's) quoting rules.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace heddle::cli {

// Replaces each @file by the words in it, to any depth. As in Clang, an @word that names no
// readable file stays as it is. Throws Error if a file includes itself.
std::vector<std::string> expand_response_files(std::span<const std::string> words);

// Returns an @file word that stands for `words`. The file has no name on disk, and lasts as long as
// this process or the program that replaces it.
std::string make_response_file(std::span<const std::string> words);

}  // namespace heddle::cli
