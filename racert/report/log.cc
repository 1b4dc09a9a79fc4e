#include "racert/report/log.h"

#include <fcntl.h>

#include <cerrno>

#include "base/fatal.h"
#include "base/file.h"
#include "base/path.h"
#include "base/strings.h"
#include "base/system_call.h"
#include "base/unicode.h"

namespace heddle::racert {
namespace {

// Only an attempt shows whether a file can be made: rights say nothing of a full or special disk.
base::Error try_writing(base::Text& name) {
  const base::Error error = base::File(name.view(), O_WRONLY | O_CREAT | O_EXCL).error();
  if (error == base::Error::none) base::system_call(SYS_unlinkat, AT_FDCWD, name.c_str(), 0);
  if (error != base::Error{EEXIST}) return error;
  return base::File(name.view(), O_WRONLY | O_NONBLOCK).error();
}

// A failure shows when the file is made.
void make_directories(std::string_view path) {
  for (std::size_t end = path.find('/', 1); end != std::string_view::npos;
       end = path.find('/', end + 1)) {
    base::Text directory;
    base::system_call(SYS_mkdirat, AT_FDCWD, directory.append(base::head(path, end)).c_str(), 0777);
  }
}

}  // namespace

void Log::configure(const Settings& settings) {
  const bool never = settings.color == base::When::automatic && !settings.terminal_takes_color;
  color_ = never ? base::When::never : settings.color;
  if (settings.log_path == "stdout") {
    descriptor_ = 1;
  } else if (settings.log_path != "stderr" && !settings.log_path.empty()) {
    base::Text name;
    base::append_path(name, settings.directory, settings.log_path);
    make_directories(name.view());
    if (settings.log_exe_name) name.append('.', program_name());
    file_prefix_ = base::keep(name.view());
    file_suffix_ = settings.log_suffix;
    set_to_file_name(name);
    if (const base::Error error = try_writing(name); error != base::Error::none) {
      base::fatal("cannot write the race log ", base::Quoted(name.view()).view(), ": ",
                  describe(error), ". Set log_path to a name in a writable directory.");
    }
  }
}

bool Log::takes_color() const {
  if (color_ != base::When::automatic) return color_ == base::When::always;
  return file_prefix_.empty() && base::is_terminal(descriptor_);
}

void Log::write(std::string_view text) const {
  if (file_prefix_.empty()) return base::write_without_signals(descriptor_, text);
  base::Text name;
  set_to_file_name(name);
  // Appending keeps what the process wrote before an exec.
  const base::File file(name.view(), O_WRONLY | O_CREAT | O_APPEND);
  if (file.error() == base::Error::none)
    return base::write_without_signals(file.descriptor(), text);
  base::Text message;
  message.append("heddle: cannot write the race log ", base::Quoted(name.view()).view(), ": ",
                 describe(file.error()), ". Using standard error.\n", text);
  base::write_without_signals(descriptor_, message.view());
}

void Log::set_to_file_name(base::Text& name) const {
  name.clear();
  name.append(file_prefix_, '.', base::system_call(SYS_getpid), file_suffix_);
}

}  // namespace heddle::racert
