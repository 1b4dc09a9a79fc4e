#include "cli/test/process_tree.h"

#include <dirent.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <map>
#include <memory>
#include <optional>

#include "base/file.h"
#include "base/strings.h"
#include "base/unicode.h"
#include "cli/report/text.h"

namespace heddle::cli::test {
namespace {

constexpr std::size_t longest_command_shown = 200;

// Empty if the process has ended or keeps a symbolizer. One whose main thread alone has ended looks
// like a zombie.
std::optional<pid_t> parent_of(pid_t pid) {
  const std::string status = read_process_file(pid, "stat");
  if (base::contains(status, " (heddle-keeper) ")) return std::nullopt;
  std::string_view fields = base::without_head(status, status.rfind(") "));
  if (!base::take_prefix(fields, ") ")) return std::nullopt;
  const bool is_zombie = base::take_field(fields, ' ') == "Z";
  if (is_zombie && numbers_in("/proc/" + std::to_string(pid) + "/task").size() <= 1) {
    return std::nullopt;
  }
  return static_cast<pid_t>(base::parse_number(base::take_field(fields, ' ')).value_or(0));
}

}  // namespace

std::vector<pid_t> numbers_in(const std::string& directory) {
  std::vector<pid_t> numbers;
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(directory.c_str()), closedir);
  while (const dirent* entry = listing ? readdir(listing.get()) : nullptr) {
    if (const auto number = base::parse_number(entry->d_name)) {
      numbers.push_back(static_cast<pid_t>(*number));
    }
  }
  return numbers;
}

std::string read_process_file(pid_t pid, const std::string& name) {
  constexpr std::size_t longest = 1 << 28;
  base::Text text;
  base::read_file("/proc/" + std::to_string(pid) + '/' + name, longest, text);
  return std::string(text.view());
}

bool is_running(pid_t pid) { return parent_of(pid).has_value(); }

std::string describe_process(pid_t pid) {
  std::string command = read_process_file(pid, "cmdline");
  std::ranges::replace(command, '\0', ' ');
  return "process " + std::to_string(pid) + " (" +
         report::printable(base::trim(base::whole_characters(command, longest_command_shown))) +
         ')';
}

ProcessTree::ProcessTree() {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  leave_alone();
}

std::vector<pid_t> ProcessTree::members() const {
  std::multimap<pid_t, pid_t> children;
  for (const pid_t pid : numbers_in("/proc")) {
    if (left_alone_.contains(pid)) continue;
    if (const std::optional<pid_t> parent = parent_of(pid)) children.emplace(*parent, pid);
  }
  std::vector<pid_t> found = {getpid()};
  for (std::size_t index = 0; index < found.size(); index++) {
    while (const auto child = children.extract(found[index])) found.push_back(child.mapped());
  }
  found.erase(found.begin());
  return found;
}

void ProcessTree::signal_all(int signal) const {
  for (const pid_t pid : members()) kill(pid, signal);
}

std::vector<pid_t> ProcessTree::stop_all() const {
  std::set<pid_t> tried;
  while (true) {
    bool has_stopped_one = false;
    std::vector<pid_t> all = members();
    for (const pid_t pid : all) {
      if (tried.insert(pid).second && kill(pid, SIGSTOP) == 0) has_stopped_one = true;
    }
    if (!has_stopped_one) return all;
  }
}

void ProcessTree::leave_alone() {
  const std::vector<pid_t> present = members();
  left_alone_.insert(present.begin(), present.end());
}

}  // namespace heddle::cli::test
