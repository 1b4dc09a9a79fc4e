#include "cli/test/sources.h"

#include "base/path.h"
#include "base/strings.h"
#include "base/text_file.h"
#include "cli/error.h"
#include "cli/output_file.h"
#include "cli/report/text.h"

namespace heddle::cli::test {
namespace {

bool is_file(const std::string& path) {
  return base::status_of(path).value_or(base::FileStatus{}).regular;
}

std::string checkout_around(std::string directory) {
  for (; !directory.empty(); directory.resize(directory.rfind('/'))) {
    if (base::status_of(directory + "/.git")) break;
  }
  return directory;
}

std::string cmake_source_directory() {
  constexpr std::string_view key = "\nCMAKE_HOME_DIRECTORY:INTERNAL=";
  base::Text cache;
  base::read_text_file("CMakeCache.txt", cache);
  std::string_view rest = base::without_head(cache.view(), cache.view().find(key));
  if (!base::take_prefix(rest, key)) return "";
  return real_path(std::string(base::take_field(rest, '\n')));
}

std::string default_root() {
  std::string project = cmake_source_directory();
  if (project.empty()) project = real_path(".");
  std::string checkout = checkout_around(project);
  return checkout.empty() ? project : checkout;
}

}  // namespace

std::string tidy_path(const std::string& path) {
  base::Text tidy;
  base::append_tidy_path(tidy, path);
  return std::string(tidy.view());
}

Sources::Sources(const std::optional<std::string>& root)
    : root_(root ? real_path(*root + "/.") : default_root()) {
  if (root && (root->empty() || root_.empty())) {
    throw Error("there is no directory " + report::quoted(*root),
                "Give --root the top of the repository");
  }
  if (!root_.ends_with('/')) root_ += '/';
}

std::string Sources::relative(const std::string& path) const {
  if (!path.starts_with('/')) return tidy_path(path);
  std::string tidy = tidy_path(path);
  if (tidy.starts_with(root_)) return tidy.substr(root_.size());
  const std::string real = real_path(path);
  return real.starts_with(root_) ? real.substr(root_.size()) : tidy;
}

const std::string& Sources::locate(const std::string& path) {
  const auto [entry, is_first] = located_.try_emplace(path);
  if (is_first) entry->second = search(path);
  return entry->second;
}

// The longest end of the path that names a file under the root.
std::string Sources::search(const std::string& path) const {
  if (path.starts_with('/') && is_file(path)) return relative(path);
  const std::string tidy = tidy_path(path);
  for (std::string_view end = tidy; !end.empty(); base::take_field(end, '/')) {
    if (end.starts_with('/') || end.starts_with("../")) continue;
    if (is_file(root_ + std::string(end))) return std::string(end);
  }
  return relative(is_file(path) ? real_path(path) : path);
}

const std::vector<std::string>& Sources::lines_of(const std::string& path) {
  const auto [entry, is_first] = lines_.try_emplace(path);
  const std::string file = path.starts_with('/') ? path : root_ + path;
  base::Text text;
  if (is_first && is_file(file) && base::read_text_file(file, text) == base::Error::none) {
    for (std::string_view rest = text.view(); !rest.empty();) {
      entry->second.emplace_back(base::take_field(rest, '\n'));
    }
  }
  return entry->second;
}

}  // namespace heddle::cli::test
