// A private directory under TMPDIR that is removed with its contents.
#pragma once

#include <string>

namespace heddle::cli {

class ScratchDirectory {
 public:
  // Throws Error unless programs can be written there and run from there.
  ScratchDirectory();
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory();

  [[nodiscard]] std::string file(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_;
};

}  // namespace heddle::cli
