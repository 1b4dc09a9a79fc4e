#include "base/profile_request.h"

#include <array>

#include "base/fatal.h"
#include "base/options.h"
#include "base/strings.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

constinit ProfileRequest request;

}  // namespace

bool read_profile_request(const char* const* environment) {
  const auto numbers = find_variable(environment, profile_variable::options);
  if (!numbers) return false;
  const std::array<Option, 5> options{{{"pid", request.pid},
                                       {"hz", request.hz, highest_cpu_hz},
                                       {"heap_rate", request.heap_rate},
                                       {"block_rate", request.block_rate},
                                       {"mutex_fraction", request.mutex_fraction}}};
  if (Text error; !parse_options(*numbers, options, error)) {
    fatal(profile_variable::options, ": ", error.view());
  }
  const auto value_of = [&](const char* name) {
    return keep(find_variable(environment, name).value_or(""));
  };
  request.cpu_file = value_of(profile_variable::cpu_file);
  request.heap_file = value_of(profile_variable::heap_file);
  request.block_file = value_of(profile_variable::block_file);
  request.mutex_file = value_of(profile_variable::mutex_file);
  request.trace_file = value_of(profile_variable::trace_file);
  request.http_address = value_of(profile_variable::http_address);
  return true;
}

const ProfileRequest& profile_request() { return request; }

bool is_first_process() { return system_call(SYS_getpid) == request.pid; }

void append_path_for_process(Text& path, std::string_view requested) {
  path.append(requested);
  if (!is_first_process()) path.append('.', system_call(SYS_getpid));
}

}  // namespace heddle::base
