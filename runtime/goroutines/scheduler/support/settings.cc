#include "runtime/goroutines/scheduler/support/settings.h"

#include <unistd.h>

#include <array>
#include <atomic>

#include "base/fatal.h"
#include "base/lock.h"
#include "base/options.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "runtime/goroutines/scheduler/support/cpu_count.h"

namespace heddle::goroutines {
namespace {

constinit Settings values;
constinit base::Lock<base::LockRank::goroutine_settings> lock;
constinit std::atomic<bool> is_read = false;

std::string_view variable(std::string_view name) {
  return base::trim(base::find_variable(environ, name).value_or(""));
}

void read_processors() {
  const std::size_t cpus = count_allowed_cpus();
  values.has_several_cpus = cpus > 1;
  const std::string_view text = variable("HEDDLE_MAXPROCS");
  if (text.empty()) {
    values.processors = std::min({cpus, cgroup_cpu_quota("").value_or(cpus), most_processors});
    return;
  }
  values.processors = base::parse_number(text).value_or(0);
  if (values.processors < 1 || values.processors > most_processors) {
    base::fatal("HEDDLE_MAXPROCS is ", base::Quoted(text).view(), ". Give a number from 1 to ",
                most_processors, ", or unset it.");
  }
}

void read_debug_settings() {
  const std::array<base::Option, 5> options{{
      {"schedtrace", values.trace_period_ms},
      {"scheddetail", values.trace_detail},
      {"asyncpreemptoff", values.no_signal_preemption},
      {"tracebackancestors", values.ancestors, 1000},
      {"mprotectstacks", values.protected_stacks},
  }};
  base::Text error;
  if (!parse_options(variable("HEDDLE_DEBUG"), options, error)) {
    base::fatal("HEDDLE_DEBUG: ", error.view());
  }
}

}  // namespace

const Settings& settings() {
  if (is_read) [[likely]] {
    return values;
  }
  const base::Hold hold(lock);
  if (!is_read) {
    read_processors();
    read_debug_settings();
    values.search_path = base::keep(variable("PATH"));
    is_read = true;
  }
  return values;
}

}  // namespace heddle::goroutines
