#include "cli/scratch_directory.h"

#include <sys/statvfs.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "cli/error.h"

namespace heddle::cli {

ScratchDirectory::ScratchDirectory() {
  const char* chosen = std::getenv("TMPDIR");
  const std::string parent =
      std::filesystem::absolute(chosen != nullptr && *chosen != '\0' ? chosen : "/tmp");
  const std::string remedy = "Set TMPDIR to a directory where you can write and run programs";

  struct statvfs mount = {};
  if (statvfs(parent.c_str(), &mount) == 0 && (mount.f_flag & ST_NOEXEC) != 0) {
    throw Error(parent + " is mounted noexec", remedy);
  }
  path_ = parent + "/heddle-XXXXXX";
  if (mkdtemp(path_.data()) == nullptr) {
    throw Error("cannot make a directory in " + parent + ": " + std::strerror(errno), remedy);
  }
}

ScratchDirectory::~ScratchDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace heddle::cli
