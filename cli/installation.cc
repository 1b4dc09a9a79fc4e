#include "cli/installation.h"

#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <string_view>

#include "cli/build_info.h"
#include "cli/error.h"
#include "cli/process.h"

namespace heddle::cli {
namespace {

bool exists(const std::string& path) { return access(path.c_str(), F_OK) == 0; }

std::string parent(const std::string& path) { return path.substr(0, path.rfind('/')); }

std::string bin_directory() {
  std::array<char, PATH_MAX> path{};
  if (realpath("/proc/self/exe", path.data()) == nullptr) {
    throw Error("cannot find Heddle's own directory through /proc/self/exe", "Mount /proc");
  }
  return parent(path.data());
}

std::string required(const std::string& part, std::string path) {
  if (!exists(path)) {
    throw Error(part + " is missing: " + path,
                "Reinstall Heddle or run scripts/build; if you move it, keep bin/ beside lib/");
  }
  return path;
}

std::string library_file(const std::string& part, const std::string& name) {
  return required(part, parent(bin_directory()) + "/lib/heddle/" + name);
}

std::string built_in_clang() { return std::string(build_info::llvm_bin_directory) + "/clang"; }

std::string clang_remedy() {
  const std::string major = build_info::llvm_major;
  return "Install clang-" + major + ", point HEDDLE_CLANG at a Clang " + major +
         ", or rebuild Heddle with scripts/build";
}

// Empty if the program is not Clang.
std::string major_version_of(const std::string& clang) {
  constexpr std::string_view marker = "clang version ";
  const std::string banner = run_captured({clang, "--version"}).output;
  const std::size_t found = banner.find(marker);
  if (found == std::string::npos) return "";
  const std::size_t begin = found + marker.size();
  return banner.substr(begin, banner.find_first_not_of("0123456789", begin) - begin);
}

// True if `program` is a path and nothing can be run there. A bare name is left to PATH.
bool is_missing(const std::string& program) {
  return program.find('/') != std::string::npos && access(program.c_str(), X_OK) != 0;
}

}  // namespace

std::string driver_path(Language language) {
  return required("the compiler driver",
                  bin_directory() + (language == Language::c ? "/heddle-cc" : "/heddle-c++"));
}

std::string plugin_path() { return library_file("the compiler plugin", "heddle-pass.so"); }

std::string race_runtime_path() { return library_file("the race runtime", "heddle-race.o"); }

std::string race_include_path() { return library_file("a race build's headers", "race-include"); }

std::string race_exports_path() {
  return library_file("the race runtime's export list", "heddle-race.exports");
}

std::string race_static_cxx_path() {
  return library_file("a race build's linker options", "race-static-cxx.cfg");
}

std::string goroutine_file(const std::string& name) {
  return library_file("a part of the goroutine runtime", name);
}

std::string profile_runtime_path() { return library_file("the profiler", "libheddle-profile.a"); }

std::string preload_path() { return library_file("the profiler", "libheddle-preload.so"); }

std::string cpu_preload_path() { return library_file("the profiler", "libheddle-preload-cpu.so"); }

std::string clang_path() {
  const char* chosen = std::getenv("HEDDLE_CLANG");
  if (chosen == nullptr || *chosen == '\0') {
    std::string clang = built_in_clang();
    if (is_missing(clang)) throw Error("Clang is missing: " + clang, clang_remedy());
    return clang;
  }
  std::string clang = chosen;
  if (is_missing(clang)) {
    throw Error("HEDDLE_CLANG names no executable file: " + clang, clang_remedy());
  }
  if (clang.ends_with("heddle-cc") || clang.ends_with("heddle-c++")) {
    throw Error("HEDDLE_CLANG names Heddle's own driver", "Point it at Clang, or unset it");
  }
  return clang;
}

void require_matching_clang(const std::string& clang) {
  // Asking Clang costs as much as a small compilation. Its resource directory, which is named after
  // the major version, settles the usual case.
  const std::string wanted = build_info::llvm_major;
  if (clang == built_in_clang() && exists(parent(clang) + "/../lib/clang/" + wanted)) return;

  const std::string found = major_version_of(clang);
  if (found == wanted) return;
  throw Error("Heddle's plugin was built for Clang " + wanted + ", but " + clang + " is " +
                  (found.empty() ? "not Clang" : "Clang " + found),
              clang_remedy());
}

}  // namespace heddle::cli
