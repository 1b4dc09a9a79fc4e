#include "runtime/goroutines/scheduler/support/cpu_count.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/file.h"
#include "base/strings.h"
#include "base/system_call.h"

namespace heddle::goroutines {
namespace {

constexpr std::size_t largest_file = 1 << 20;

// Appends the file to `text`, as a word or words.
void append_file(base::Text& text, std::string_view folder, std::string_view name) {
  base::Text path;
  base::Text contents;
  base::read_file(path.append(folder, name).view(), largest_file, contents);
  text.append(base::trim(contents.view()), ' ');
}

std::optional<std::size_t> quota_in(std::string_view folder, bool unified) {
  base::Text text;
  append_file(text, folder, unified ? "/cpu.max" : "/cpu.cfs_quota_us");
  if (!unified) append_file(text, folder, "/cpu.cfs_period_us");
  std::string_view words = text.view();
  const std::uint64_t quota = base::parse_number(base::take_field(words, ' ')).value_or(0);
  const std::uint64_t period = base::parse_number(base::take_field(words, ' ')).value_or(0);
  if (quota == 0 || period == 0) return std::nullopt;
  return ((quota - 1) / period) + 1;
}

bool controls_cpu(std::string_view controllers) {
  while (!controllers.empty()) {
    if (base::take_field(controllers, ',') == "cpu") return true;
  }
  return false;
}

}  // namespace

std::size_t count_allowed_cpus() {
  std::array<std::uint64_t, 128> mask{};
  base::system_call(SYS_sched_getaffinity, 0, sizeof mask, mask.data());
  std::size_t count = 0;
  for (const std::uint64_t word : mask) count += std::popcount(word);
  return std::max<std::size_t>(count, 1);
}

// A container may see only its own part of the tree. Walking up to the mount finds that too.
std::optional<std::size_t> cgroup_cpu_quota(std::string_view root) {
  base::Text groups;
  append_file(groups, root, "/proc/self/cgroup");
  std::optional<std::size_t> tightest;
  for (std::string_view lines = base::trim(groups.view()); !lines.empty();) {
    std::string_view group = base::take_field(lines, '\n');
    base::take_field(group, ':');
    const std::string_view controllers = base::take_field(group, ':');
    const bool unified = controllers.empty();
    if (!unified && !controls_cpu(controllers)) continue;
    while (true) {
      base::Text folder;
      folder.append(root, unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu", group);
      const std::optional<std::size_t> quota = quota_in(folder.view(), unified);
      if (quota && (!tightest || *quota < *tightest)) tightest = quota;
      if (!group.starts_with('/')) break;
      group = base::head(group, group.rfind('/'));
    }
  }
  return tightest;
}

}  // namespace heddle::goroutines
