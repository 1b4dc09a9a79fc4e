// LLVM's OpenMP runtime orders its threads with atomics of its own. It asks the program for a tool,
// and its tool Archer describes that order through dynamic annotations, so Heddle answers with
// that.
#include <dlfcn.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "base/fatal.h"
#include "base/vector.h"
#include "runtime/events/process/critical_section.h"
#include "runtime/interpose/core/interceptor.h"
#include "runtime/interpose/core/model.h"

namespace heddle::runtime {

// OpenMP's ompt_start_tool_result_t.
struct Tool {
  int (*initialize)(void* lookup, int device, void* data);
  void (*finalize)(void* data);
  std::uint64_t data;
};

namespace {

using StartTool = Tool*(unsigned version, const char* runtime);

constinit decltype(Tool::initialize) initialize_archer = nullptr;

// Archer prints a warning unless it sees this option, whose effect Heddle always has.
int initialize_quietly(void* lookup, int device, void* data) {
  static constinit base::Vector<const char*> environment;
  {
    const events::CriticalSection critical;
    environment.push_back("TSAN_OPTIONS=ignore_noninstrumented_modules=1");
    for (char** entry = environ; entry != nullptr && *entry != nullptr; entry++) {
      environment.push_back(*entry);
    }
    environment.push_back(nullptr);
  }
  char** const original = std::exchange(environ, const_cast<char**>(environment.begin()));
  const int result = initialize_archer(lookup, device, data);
  environ = original;
  return result;
}

StartTool* find_archer() {
  for (const char* name : {HEDDLE_LLVM_BIN "/../lib/libarcher.so", "libarcher.so"}) {
    if (void* library = dlopen(name, RTLD_LAZY)) {
      return reinterpret_cast<StartTool*>(real_dlsym()(library, "ompt_start_tool"));
    }
  }
  return nullptr;
}

constexpr auto sonames = std::to_array<std::string_view>({"libomp.so", "libarcher.so"});

}  // namespace

// Archer describes only the order that OpenMP promises, and not that of the runtime's own work.
HEDDLE_MODEL(.libraries = sonames, .checks_accesses = false);

HEDDLE_INTERCEPT_SYMBOL("ompt_start_tool", Tool*, ompt_start_tool, unsigned version,
                        const char* runtime) {
  if (Tool* users_own = real::ompt_start_tool(version, runtime)) return users_own;
  if (std::getenv("OMP_TOOL_LIBRARIES") != nullptr) return nullptr;
  StartTool* const start_archer = find_archer();
  Tool* const archer = start_archer != nullptr ? start_archer(version, runtime) : nullptr;
  if (archer == nullptr) {
    base::warn("libarcher.so is missing, so OpenMP's synchronization is not seen and reports may ",
               "be false. Install LLVM's libomp-dev.");
    return nullptr;
  }
  initialize_archer = std::exchange(archer->initialize, initialize_quietly);
  return archer;
}

}  // namespace heddle::runtime
