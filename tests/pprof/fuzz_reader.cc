// Whatever the reader accepts, the views must be able to show.
#include "pprof/view/views.h"

namespace view = heddle::profiler::view;

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  try {
    view::Profile profile = view::read_profile({data, size});
    view::format_flame(profile, profile.default_type);
    view::subtract(profile, view::Profile(profile));
    view::format_top(profile, profile.default_type, view::total_of(profile, 0), {});
  } catch (const view::BadProfile&) {
    return 0;
  }
  return 0;
}
