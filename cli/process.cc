#include "cli/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "cli/error.h"

namespace heddle::cli {
namespace {

std::vector<char*> argument_vector(const Command& command) {
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  return words;
}

Error cannot_start(const Command& command, int error) {
  return {"cannot run '" + command.front() + "': " + std::strerror(error),
          "Check that it is installed and executable"};
}

Outcome wait_for(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (WIFSIGNALED(status)) return {.signal = WTERMSIG(status)};
  return {.status = WEXITSTATUS(status)};
}

std::string read_to_end(int descriptor) {
  std::string text;
  std::array<char, 4096> block{};
  while (true) {
    const ssize_t size = read(descriptor, block.data(), block.size());
    if (size > 0) {
      text.append(block.data(), size);
    } else if (size == 0 || errno != EINTR) {
      return text;
    }
  }
}

}  // namespace

void replace_process(const Command& command) {
  execvp(command.front().c_str(), argument_vector(command).data());
  throw cannot_start(command, errno);
}

Captured run_captured(const Command& command) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw cannot_start(command, errno);
  const auto [read_end, write_end] = ends;

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, write_end, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, write_end, STDERR_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  pid_t child = 0;
  const int error = posix_spawnp(&child, command.front().c_str(), &actions, nullptr,
                                 argument_vector(command).data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(write_end);
  std::string output = read_to_end(read_end);
  close(read_end);
  if (error != 0) throw cannot_start(command, error);
  return {.outcome = wait_for(child), .output = std::move(output)};
}

}  // namespace heddle::cli
