// The repository's source files, however the build spelled their paths.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace heddle::cli::test {

class Sources {
 public:
  // By default, the root is that of the git checkout that holds the working directory, or that of
  // the CMake project which is built there. Throws Error.
  explicit Sources(const std::optional<std::string>& root);

  // `path` from the root, if it lies there.
  [[nodiscard]] std::string relative(const std::string& path) const;

  // The same for a file of the user's, which may have been compiled in a checkout elsewhere.
  const std::string& locate(const std::string& path);

  // Of a path that one of the two gave. Empty if the file cannot be read.
  const std::vector<std::string>& lines_of(const std::string& path);

 private:
  [[nodiscard]] std::string search(const std::string& path) const;

  std::string root_;  // Ends with a slash.
  std::map<std::string, std::string> located_;
  std::map<std::string, std::vector<std::string>> lines_;
};

std::string tidy_path(const std::string& path);

}  // namespace heddle::cli::test
