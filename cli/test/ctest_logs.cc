#include "cli/test/ctest_logs.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <set>

#include "base/file.h"
#include "base/strings.h"

namespace heddle::cli::test {
namespace {

// CTest writes NAME.tmp, and renames it to NAME when it ends.
int open_log(const std::string& path, std::uint64_t inode) {
  for (const std::string& name : {path, path.substr(0, path.rfind(".tmp"))}) {
    const int descriptor = open(name.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) continue;
    if (base::status_of(descriptor).value_or(base::FileStatus{}).inode == inode) return descriptor;
    close(descriptor);
  }
  return -1;
}

}  // namespace

CtestLogs::~CtestLogs() {
  for (const auto& [inode, index] : open_by_inode_) close(logs_[index].descriptor);
}

void CtestLogs::watch(const ProcessRecord& process) {
  if (process.ctest_log.empty()) return;
  if (!open_by_inode_.contains(process.ctest_log_inode)) {
    const int descriptor = open_log(process.ctest_log, process.ctest_log_inode);
    if (descriptor < 0) return;
    open_by_inode_[process.ctest_log_inode] = logs_.size();
    logs_.push_back({.descriptor = descriptor});
  }
  log_of_[process.number] = open_by_inode_[process.ctest_log_inode];
}

void CtestLogs::read() {
  std::array<char, 1 << 16> block{};
  for (const auto& [inode, index] : open_by_inode_) {
    Log& log = logs_[index];
    for (ssize_t size = 0; (size = ::read(log.descriptor, block.data(), block.size())) > 0;) {
      for (std::string_view rest(block.data(), size); !rest.empty();) {
        log.unread += base::take(rest, rest.find('\n'));
        if (base::take_prefix(rest, "\n")) read_line(log, std::exchange(log.unread, {}));
      }
    }
    if (log.has_ended) close(log.descriptor);
  }
  std::erase_if(open_by_inode_, [&](const auto& open) { return logs_[open.second].has_ended; });
}

void CtestLogs::read_line(Log& log, std::string_view line) {
  constexpr std::string_view mark = racert::journal_format::process_mark;
  if (log.in_output) {
    log.in_output = !line.ends_with("<end of output>");
    line = base::without_head(line, line.rfind(mark));
    if (!base::take_prefix(line, mark)) return;
    if (const auto number = base::parse_number(base::take_field(line, ']'))) {
      marked_.try_emplace(ProcessNumber{*number}, log.entries.back().name);
    }
  } else if (line.starts_with("End testing: ")) {
    log.has_ended = true;
  } else if (std::string_view name = base::skip_any(line, "0123456789/");
             name.size() < line.size() && base::take_prefix(name, " Test: ")) {
    log.entries.push_back({.name = std::string(name)});
  } else if (!log.entries.empty()) {
    if (base::take_prefix(line, "Command:")) log.entries.back().command = line;
    log.in_output = line == "Output:";
  }
}

// A process whose line did not reach the log is known by its test's command. An interpreter adds
// words before that, and a program such as env takes them away.
std::string CtestLogs::test_of(const ProcessRecord& process) const {
  if (const auto marked = marked_.find(process.number); marked != marked_.end()) {
    return marked->second;
  }
  const auto log = log_of_.find(process.number);
  if (log == log_of_.end() || process.ctest_command.empty()) return "";
  std::string command;
  for (const std::string& word : process.ctest_command) command += " \"" + word + '"';
  std::set<std::string> same;
  std::set<std::string> alike;
  for (const Entry& entry : logs_[log->second].entries) {
    if (entry.command.empty()) continue;
    if (entry.command == command) same.insert(entry.name);
    if (command.ends_with(entry.command) || entry.command.ends_with(command))
      alike.insert(entry.name);
  }
  const std::set<std::string>& names = same.empty() ? alike : same;
  return names.size() == 1 ? *names.begin() : "";
}

}  // namespace heddle::cli::test
