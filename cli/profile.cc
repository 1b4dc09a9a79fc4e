#include "cli/profile.h"

#include <elf.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "base/file.h"
#include "base/profile_request.h"
#include "base/strings.h"
#include "cli/error.h"
#include "cli/installation.h"
#include "cli/output_file.h"

namespace heddle::cli {
namespace {

namespace environment = base::profile_variable;

// As execvp finds it. Empty if it does not, which execvp then reports.
std::string locate(const std::string& program) {
  if (program.find('/') != std::string::npos) return program;
  const char* variable = std::getenv("PATH");
  for (std::string_view rest = variable != nullptr ? variable : "/bin:/usr/bin"; !rest.empty();) {
    const std::string_view directory = base::take_field(rest, ':');
    std::string path = std::string(directory.empty() ? "." : directory) + "/" + program;
    if (base::is_executable_file(path)) return path;
  }
  return "";
}

template <class T>
bool read_at(const base::File& file, std::size_t offset, T& value) {
  return pread(file.descriptor(), &value, sizeof value, static_cast<off_t>(offset)) == sizeof value;
}

bool names_a_loader(const base::File& file, const Elf64_Ehdr& header) {
  Elf64_Phdr segment{};
  for (std::size_t index = 0; index < header.e_phnum; index++) {
    if (!read_at(file, header.e_phoff + (index * sizeof segment), segment)) break;
    if (segment.p_type == PT_INTERP) return true;
  }
  return false;
}

// A program that ignored the library would run to its end and leave no profile.
void require_preloadable(const std::string& program) {
  const base::File file(locate(program), O_RDONLY | O_NONBLOCK);
  Elf64_Ehdr header{};
  if (!read_at(file, 0, header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) return;
  if (header.e_ident[EI_CLASS] != ELFCLASS64) {
    throw Error("'" + program + "' is a 32-bit program", "Build it for 64 bits to profile it");
  }
  if (!names_a_loader(file, header)) {
    throw Error("'" + program + "' is statically linked, so the profiler cannot be loaded into it",
                "Link it without -static");
  }
  struct stat status{};
  fstat(file.descriptor(), &status);
  if (((status.st_mode & S_ISUID) != 0 && status.st_uid != getuid()) ||
      ((status.st_mode & S_ISGID) != 0 && status.st_gid != getgid())) {
    throw Error("'" + program + "' is set-user-ID or set-group-ID, so it loads no profiler",
                "Profile a copy without those bits");
  }
}

void prepend(const char* variable, const std::string& entry) {
  const char* old = std::getenv(variable);
  setenv(variable, (old != nullptr && *old != '\0' ? entry + ":" + old : entry).c_str(), 1);
}

// The loader splits LD_PRELOAD at spaces too, but its search path only at colons and semicolons.
void preload(const std::string& library) {
  if (library.find_first_of(":;$") != std::string::npos) {
    throw Error("the loader cannot preload " + library, "Move Heddle to a path without : ; or $");
  }
  const std::size_t slash = library.rfind('/');
  const bool has_space = library.find(' ') != std::string::npos;
  if (has_space) prepend("LD_LIBRARY_PATH", library.substr(0, slash));
  prepend("LD_PRELOAD", has_space ? library.substr(slash + 1) : library);
}

void pass_files(const ProfileOptions& options) {
  std::vector<std::string> taken;
  const auto pass = [&](const char* variable, const std::optional<std::string>& file) {
    unsetenv(variable);
    if (!file) return;
    const std::string path = writable_path(*file);
    if (std::ranges::count(taken, path) != 0 && path != "/dev/null") {
      throw Error("two profiles would be written to '" + *file + "'",
                  "Give each a file of its own");
    }
    setenv(variable, taken.emplace_back(path).c_str(), 1);
  };
  pass(environment::cpu_file, options.cpu_file);
  pass(environment::heap_file, options.heap_file);
  pass(environment::block_file, options.block_file);
  pass(environment::mutex_file, options.mutex_file);
  pass(environment::trace_file, options.trace_file);
}

void pass_options(const ProfileOptions& options) {
  std::string text = "pid=" + std::to_string(getpid()) + " hz=" + std::to_string(options.hz);
  const auto add = [&](const char* name, int rate, const std::optional<std::string>& file) {
    if (file || options.http_address) text += name + std::to_string(rate);
  };
  add(" heap_rate=", options.heap_rate, options.heap_file ? options.heap_file : options.trace_file);
  add(" block_rate=", options.block_rate, options.block_file);
  add(" mutex_fraction=", options.mutex_fraction, options.mutex_file);
  setenv(environment::options, text.c_str(), 1);
  setenv(environment::http_address, options.http_address.value_or("").c_str(), 1);
}

}  // namespace

void run_profiled(const ProfileOptions& options, const Command& command) {
  if (command.empty()) {
    throw Error("there is no command to profile", "Use: heddle profile --cpu FILE -- COMMAND...");
  }
  if (options.http_address == "") throw Error("--http has no address", "Give one such as :6060");
  const bool wants_events = options.heap_file || options.block_file || options.mutex_file ||
                            options.trace_file || options.http_address;
  if (!options.cpu_file && !wants_events) {
    throw Error("no profile was asked for",
                "Give --cpu, --heap, --block, --mutex, --trace or --http");
  }
  require_preloadable(command.front());
  pass_files(options);
  pass_options(options);
  preload(wants_events ? preload_path() : cpu_preload_path());
  replace_process(command);
}

}  // namespace heddle::cli
