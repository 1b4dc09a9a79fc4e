#include "cli/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "base/file.h"
#include "base/unicode.h"
#include "cli/error.h"

namespace heddle::cli {
namespace {

Error cannot_write(const std::string& path, int error) {
  return {"cannot write " + std::string(base::Quoted(path).view()) + ": " + std::strerror(error),
          "Name a file in a directory that exists and that you may write to"};
}

}  // namespace

std::string real_path(const std::string& path) {
  std::array<char, PATH_MAX> buffer{};
  return realpath(path.c_str(), buffer.data()) != nullptr ? buffer.data() : "";
}

std::string writable_path(const std::string& path) {
  struct stat status{};
  const bool exists = stat(path.c_str(), &status) == 0;
  if (!exists && (errno != ENOENT || path.empty())) throw cannot_write(path, errno);
  if (S_ISDIR(status.st_mode)) throw cannot_write(path, EISDIR);
  if (exists && access(path.c_str(), W_OK) != 0) throw cannot_write(path, errno);
  if (exists && !S_ISREG(status.st_mode)) return path.starts_with('/') ? path : real_path(path);

  const std::size_t name = path.rfind('/') + 1;
  const std::string directory = real_path(path.substr(0, name) + ".");
  if (directory.empty()) throw cannot_write(path, errno);
  std::string file = exists ? real_path(path) : directory + "/" + path.substr(name);
  // Only trying tells: permissions say nothing of /proc, and nothing to root.
  std::string trial = file + ".XXXXXX";
  const int descriptor = mkstemp(trial.data());
  if (descriptor < 0) throw cannot_write(path, errno);
  close(descriptor);
  unlink(trial.c_str());
  return file;
}

void write_file(const std::string& path, std::string_view bytes) {
  const base::Error error = base::replace_file(writable_path(path), bytes);
  if (error != base::Error::none) throw cannot_write(path, static_cast<int>(error));
}

void write_standard_output(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size() ||
      std::fflush(stdout) != 0) {
    throw Error(std::string("cannot write the output: ") + std::strerror(errno),
                "Send it elsewhere");
  }
}

OutputFile::OutputFile(const std::string& path) : path_(path == "-" ? path : writable_path(path)) {
  if (path == "-") return;
  const auto status = base::status_of(path_);
  if (!status || status->regular) partial_ = path_ + "." + std::to_string(getpid()) + ".partial";
  descriptor_ = partial_.empty()
                    ? open(path_.c_str(), O_WRONLY | O_CLOEXEC)
                    : open(partial_.c_str(), O_WRONLY | O_CLOEXEC | O_CREAT | O_EXCL, DEFFILEMODE);
  if (descriptor_ < 0) throw cannot_write(path, errno);
}

OutputFile::~OutputFile() {
  if (path_ != "-") close(descriptor_);
  if (!partial_.empty()) unlink(partial_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  if (path_ == "-") return write_standard_output(bytes);
  while (!bytes.empty()) {
    const ssize_t size = ::write(descriptor_, bytes.data(), bytes.size());
    if (size < 0 && errno != EINTR) throw cannot_write(path_, errno);
    if (size > 0) bytes.remove_prefix(size);
  }
}

void OutputFile::commit() {
  if (!partial_.empty() && rename(partial_.c_str(), path_.c_str()) != 0)
    throw cannot_write(path_, errno);
  partial_.clear();
}

}  // namespace heddle::cli
