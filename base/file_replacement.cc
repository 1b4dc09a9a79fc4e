#include "base/file_replacement.h"

#include <fcntl.h>

#include <cerrno>

#include "base/clock.h"
#include "base/path.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

bool is_replaceable(std::string_view path) {
  const File itself(path, O_PATH | O_NOFOLLOW);
  const std::optional<FileStatus> status = status_of(itself.descriptor());
  return !status || status->regular;
}

}  // namespace

FileReplacement::FileReplacement(std::string_view path, Draft draft, int flags) : draft_(draft) {
  flags |= O_WRONLY | O_CREAT;
  if (!is_replaceable(path)) {
    file_.emplace(path, flags | O_TRUNC);
    return;
  }
  Text draft_path;
  if (draft == Draft::kept) {
    file_.emplace(draft_path.append(path, ".partial").view(), flags | O_TRUNC);
  } else {
    const Hex unique{static_cast<std::uint64_t>(read_clock(CLOCK_REALTIME) % second)};
    file_.emplace(draft_path.append(path, '.', unique).view(), flags | O_EXCL);
  }
  if (error() != Error::none) return;
  const std::string_view directory_path = directory_of(path);
  directory_.emplace(directory_path.empty() ? "." : directory_path, O_PATH);
  // A process that has no descriptor to spare makes do with the paths.
  const bool has_directory = directory() != AT_FDCWD;
  name_.append(has_directory ? file_name_of(path) : path);
  draft_name_.append(has_directory ? file_name_of(draft_path.view()) : draft_path.view());
}

FileReplacement::~FileReplacement() {
  if (draft_ == Draft::removed && !draft_name_.view().empty()) {
    system_call(SYS_unlinkat, directory(), draft_name_.c_str(), 0);
  }
}

int FileReplacement::directory() const {
  return directory_->error() == Error::none ? directory_->descriptor() : AT_FDCWD;
}

Error FileReplacement::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const long written = system_call(SYS_write, descriptor(), bytes.data(), bytes.size());
    if (written < 0 && written != -EINTR) return error_of(written);
    if (written > 0) bytes.remove_prefix(written);
  }
  return Error::none;
}

Error FileReplacement::commit() {
  if (draft_name_.view().empty()) return Error::none;
  const Error error = error_of(
      system_call(SYS_renameat, directory(), draft_name_.c_str(), directory(), name_.c_str()));
  if (error == Error::none) draft_name_.clear();
  return error;
}

Error replace_file(std::string_view path, std::string_view bytes) {
  FileReplacement file(path);
  Error error = file.error();
  if (error == Error::none) error = file.write(bytes);
  return error == Error::none ? file.commit() : error;
}

}  // namespace heddle::base
