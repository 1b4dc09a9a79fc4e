#include "cli/pprof.h"

#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "base/file.h"
#include "cli/error.h"
#include "cli/output_file.h"
#include "pprof/view/gunzip.h"
#include "pprof/view/text.h"

namespace heddle::cli {
namespace {

namespace view = profiler::view;

// Runs `work`, and names the file in whatever it finds wrong.
template <class Work>
auto about(const std::string& path, const char* remedy, Work work) {
  try {
    return work();
  } catch (const view::BadProfile& error) {
    throw Error("cannot use '" + view::printable(path) + "': " + error.what(), remedy);
  }
}

view::Profile load(const std::string& path) {
  return about(path, "Name a whole profile from Heddle or Go", [&] {
    base::Text bytes;
    const base::Error error =
        base::read_file(path == "-" ? "/dev/stdin" : path, view::largest_profile, bytes);
    if (error != base::Error::none) throw view::BadProfile(std::strerror(static_cast<int>(error)));
    return view::read_profile(bytes.view());
  });
}

std::size_t chosen_type(const view::Profile& profile, const ViewOptions& options) {
  return about(options.profile, "Give one of those to --sample",
               [&] { return view::find_type(profile, options.sample_type); });
}

}  // namespace

void show_top(const ViewOptions& options) {
  view::Profile profile = load(options.profile);
  const std::size_t type = chosen_type(profile, options);
  double total = view::total_of(profile, type);
  if (!options.base.empty()) {
    const view::Profile base = load(options.base);
    about(options.profile, "Compare two of one kind", [&] { view::subtract(profile, base); });
    total = view::total_of(base, type);
    profile.duration_ns = 0;
    profile.comments.push_back("This is the change from " + view::printable(options.base) +
                               ", in shares of its " +
                               view::format_value(total, base.types[type].unit) + ".");
  }
  write_standard_output(view::format_top(profile, type, total, options.top));
}

void show_flame(const ViewOptions& options) {
  const view::Profile profile = load(options.profile);
  const std::string page = view::format_flame(profile, chosen_type(profile, options));
  if (options.output == "-" || (options.output.empty() && isatty(STDOUT_FILENO) == 0)) {
    write_standard_output(page);
    return;
  }
  const std::string beside = options.profile == "-" ? "flame.html" : options.profile + ".html";
  const std::string output = options.output.empty() ? beside : options.output;
  if (base::status_of(output) == base::status_of(options.profile) && options.profile != "-") {
    throw Error("the page would replace the profile", "Give -o another file");
  }
  write_file(output, page);
  std::fprintf(stderr, "Open %s in a browser.\n", view::printable(output).c_str());
}

}  // namespace heddle::cli
