#include "cli/output_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "base/unicode.h"
#include "cli/error.h"

namespace heddle::cli {
namespace {

Error cannot_write(const std::string& path, int error) {
  return {"cannot write " + std::string(base::Quoted(path).view()) + ": " + std::strerror(error),
          "Name a file in a directory that exists and that you may write to"};
}

void require_success(const std::string& path, base::Error error) {
  if (error != base::Error::none) throw cannot_write(path, static_cast<int>(error));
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
  require_success(path, base::replace_file(writable_path(path), bytes));
}

void write_standard_output(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size() ||
      std::fflush(stdout) != 0) {
    throw Error(std::string("cannot write the output: ") + std::strerror(errno),
                "Send it elsewhere");
  }
}

OutputFile::OutputFile(const std::string& path) : path_(path == "-" ? path : writable_path(path)) {
  if (path != "-") require_success(path, file_.emplace(path_).error());
}

void OutputFile::write(std::string_view bytes) {
  file_ ? require_success(path_, file_->write(bytes)) : write_standard_output(bytes);
}

void OutputFile::commit() {
  if (file_) require_success(path_, file_->commit());
}

}  // namespace heddle::cli
