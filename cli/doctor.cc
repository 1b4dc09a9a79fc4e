#include "cli/doctor.h"

#include <sys/resource.h>

#include <cstdio>
#include <fstream>
#include <optional>
#include <string>

#include "cli/build_info.h"
#include "cli/error.h"
#include "cli/installation.h"
#include "cli/process.h"
#include "cli/scratch_directory.h"

namespace heddle::cli {
namespace {

// Each check returns what it found, or throws Error.

std::string check_clang() {
  const std::string clang = clang_path();
  require_matching_clang(clang);
  return clang + " is Clang " + build_info::llvm_major;
}

std::string check_runtime() {
  race_exports_path();
  return race_runtime_path();
}

std::string check_unlimited(int resource, const std::string& ulimit) {
  rlimit limit = {};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return "unlimited";
  throw Error("the limit is " + std::to_string(limit.rlim_cur / 1024) +
                  " KiB, and a race build reserves terabytes of addresses that it never uses",
              "Run '" + ulimit + " unlimited', and limit real memory with a cgroup instead");
}

std::optional<int> kernel_setting(const std::string& name) {
  int value = 0;
  if (std::ifstream("/proc/sys/vm/" + name) >> value) return value;
  return std::nullopt;
}

std::string check_overcommit() {
  constexpr int strict = 2;
  const std::optional<int> mode = kernel_setting("overcommit_memory");
  if (mode == strict) {
    throw Error("vm.overcommit_memory is 2, so the kernel refuses to reserve shadow memory",
                "Run 'sysctl vm.overcommit_memory=0' as root");
  }
  return mode ? "vm.overcommit_memory is " + std::to_string(*mode) : "the setting is hidden";
}

// With an argument, the two increments race.
constexpr const char* probe_source = R"(#include <pthread.h>
int counter;
static void* increment(void* unused) { ++counter; return unused; }
int main(int count, char** arguments) {
  pthread_t thread;
  if (pthread_create(&thread, 0, increment, 0) != 0) return 2;
  if (count > 1) increment(0);
  pthread_join(thread, 0);
  return counter == 0;
}
)";
constexpr const char* probe_race_position = "probe.cc:3";

std::string describe(const Captured& run) {
  const std::string ending = run.outcome.signal != 0
                                 ? "signal " + std::to_string(run.outcome.signal)
                                 : "status " + std::to_string(run.outcome.status);
  const std::string first_line = run.output.substr(0, run.output.find('\n'));
  return first_line.empty() ? ending : ending + ", \"" + first_line + "\"";
}

// The checks that need a real race build. build() comes first, and check_race() before
// check_symbolizer().
class Probe {
 public:
  std::string build() {
    const std::string source = scratch_.emplace().file("probe.cc");
    program_ = scratch_->file("probe");
    std::ofstream(source) << probe_source;
    const Captured compiler =
        run_captured({driver_path(Language::cxx), "-race", "-pthread", source, "-o", program_});
    if (!compiler.outcome.exited_with(0)) {
      throw Error("heddle-c++ -race failed (" + describe(compiler) + ")", rebuild_remedy);
    }
    return "heddle-c++ -race compiles and links";
  }

  [[nodiscard]] std::string check_clean() const {
    require_silent(without_options({program_}), "a correct program failed", rebuild_remedy);
    return "ran with no report";
  }

  std::string check_race() {
    constexpr int race_status = 66;
    const Captured run = run_captured(without_options({program_, "race"}));
    report_ = run.output;
    if (!run.outcome.exited_with(race_status) ||
        report_.find("WARNING: DATA RACE") == std::string::npos) {
      throw Error("a race went unreported (" + describe(run) + ")", rebuild_remedy);
    }
    return "reported, with status 66";
  }

  [[nodiscard]] std::string check_symbolizer() const {
    if (report_.find(probe_race_position) == std::string::npos) {
      throw Error("the report has no file and line", std::string("Install llvm-") +
                                                         build_info::llvm_major +
                                                         ", or put llvm-symbolizer in PATH");
    }
    return "reports have file and line";
  }

  // Each start gets a new layout of the address space.
  [[nodiscard]] std::string check_randomisation() const {
    constexpr int starts = 10;
    for (int start = 0; start < starts; ++start) {
      require_silent(without_options({program_}), "a correct program fails in some memory layouts",
                     "Run it under 'setarch -R', or lower vm.mmap_rnd_bits");
    }
    const std::optional<int> bits = kernel_setting("mmap_rnd_bits");
    return "started " + std::to_string(starts) + " times" +
           (bits ? " with " + std::to_string(*bits) + " random bits" : "");
  }

  [[nodiscard]] std::string check_options() const {
    if (const Captured run = run_captured({program_}); !run.outcome.exited_with(0)) {
      throw Error("the runtime refuses them (" + describe(run) + ")",
                  "Correct or unset HEDDLE_RACE and TSAN_OPTIONS");
    }
    return "HEDDLE_RACE and TSAN_OPTIONS are valid or unset";
  }

 private:
  static constexpr const char* rebuild_remedy =
      "Remove the build directory and run scripts/build; if that does not help, report a bug";

  static Command without_options(Command command) {
    command.insert(command.begin(), {"env", "-u", "HEDDLE_RACE", "-u", "TSAN_OPTIONS"});
    return command;
  }

  static void require_silent(const Command& command, const std::string& cause,
                             const std::string& remedy) {
    const Captured run = run_captured(command);
    if (!run.outcome.exited_with(0) || !run.output.empty()) {
      throw Error(cause + " (" + describe(run) + ")", remedy);
    }
  }

  std::optional<ScratchDirectory> scratch_;
  std::string program_;
  std::string report_;
};

class Checklist {
 public:
  template <class Check>
  void run(const char* name, const Check& check) {
    try {
      print("ok", name, check());
    } catch (const Error& error) {
      print("FAILED", name, error.what());
      passed_ = false;
    }
  }

  // For a check that would only repeat an earlier failure.
  template <class Check>
  void run_if_passing(const char* name, const Check& check) {
    if (passed_) {
      run(name, check);
    } else {
      print("skipped", name, "mend the failures above first");
    }
  }

  [[nodiscard]] bool passed() const { return passed_; }

 private:
  static void print(const char* verdict, const char* name, const std::string& detail) {
    std::printf("%-8s%-20s%s\n", verdict, name, detail.c_str());
    std::fflush(stdout);
  }

  bool passed_ = true;
};

}  // namespace

bool run_doctor() {
  Checklist list;
  list.run("clang", check_clang);
  list.run("plugin", plugin_path);
  list.run("runtime", check_runtime);
  list.run("ulimit -v", [] { return check_unlimited(RLIMIT_AS, "ulimit -v"); });
  list.run("ulimit -d", [] { return check_unlimited(RLIMIT_DATA, "ulimit -d"); });
  list.run("overcommit", check_overcommit);

  Probe probe;
  list.run_if_passing("build", [&] { return probe.build(); });
  list.run_if_passing("clean program", [&] { return probe.check_clean(); });
  list.run_if_passing("racy program", [&] { return probe.check_race(); });
  list.run_if_passing("mmap randomisation", [&] { return probe.check_randomisation(); });
  list.run_if_passing("symbolizer", [&] { return probe.check_symbolizer(); });
  list.run_if_passing("options", [&] { return probe.check_options(); });
  return list.passed();
}

}  // namespace heddle::cli
