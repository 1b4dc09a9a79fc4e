#include "cli/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "base/clock.h"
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
  return decode_status(status);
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

struct Pipe {
  int read_end;
  int write_end;
};

Pipe make_pipe(const Command& command) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw cannot_start(command, errno);
  return {.read_end = ends[0], .write_end = ends[1]};
}

// The child calls `prepare` and then becomes the command. It does not outlive this process.
template <class Prepare>
pid_t start(const Command& command, const Prepare& prepare) {
  std::signal(SIGCHLD, SIG_DFL);  // If it were ignored, the kernel would discard the status.
  const Pipe failure = make_pipe(command);
  const pid_t child = fork();
  if (child < 0) throw cannot_start(command, errno);
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prepare();
    execvp(command.front().c_str(), argument_vector(command).data());
    dprintf(failure.write_end, "%d", errno);
    _exit(127);
  }
  close(failure.write_end);
  const std::string error = read_to_end(failure.read_end);
  close(failure.read_end);
  if (error.empty()) return child;
  wait_for(child);
  throw cannot_start(command, std::stoi(error));
}

}  // namespace

Outcome decode_status(int status) {
  if (WIFSIGNALED(status)) return {.signal = WTERMSIG(status)};
  return {.status = WEXITSTATUS(status)};
}

void replace_process(const Command& command) {
  execvp(command.front().c_str(), argument_vector(command).data());
  throw cannot_start(command, errno);
}

Captured run_captured(const Command& command) {
  const Pipe pipe = make_pipe(command);
  const pid_t child = start(command, [&] {
    dup2(pipe.write_end, STDOUT_FILENO);
    dup2(pipe.write_end, STDERR_FILENO);
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  });
  close(pipe.write_end);
  std::string output = read_to_end(pipe.read_end);
  close(pipe.read_end);
  return {.outcome = wait_for(child), .output = std::move(output)};
}

SignalRelay::SignalRelay() {
  sigemptyset(&awaited_);
  for (const int signal : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGUSR1, SIGUSR2, SIGPIPE,
                           SIGALRM, SIGTERM, SIGXFSZ, SIGWINCH}) {
    sigaddset(&awaited_, signal);
  }
  for (int signal = SIGRTMIN; signal <= SIGRTMAX; ++signal) sigaddset(&awaited_, signal);
  sigprocmask(SIG_BLOCK, &awaited_, &original_mask_);
}

SignalRelay::~SignalRelay() { sigprocmask(SIG_SETMASK, &original_mask_, nullptr); }

pid_t SignalRelay::launch(const Command& command) const {
  return start(command, [&] { sigprocmask(SIG_SETMASK, &original_mask_, nullptr); });
}

std::optional<siginfo_t> SignalRelay::await(int milliseconds) const {
  const timespec limit = to_timespec(milliseconds * millisecond);
  siginfo_t info;
  return sigtimedwait(&awaited_, &info, &limit) > 0 ? std::optional(info) : std::nullopt;
}

Outcome SignalRelay::run(const Command& command) const {
  const pid_t child = launch(command);
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t info;
    const int signal = sigwaitinfo(&awaited_, &info);
    if (signal < 0 || signal == SIGCHLD) continue;
    // The terminal sends these to the whole process group, so the child has its own.
    const bool from_terminal =
        info.si_code == SI_KERNEL && (signal == SIGINT || signal == SIGQUIT || signal == SIGWINCH);
    if (!from_terminal) kill(child, signal);
  }
  return decode_status(status);
}

void end_like(Outcome outcome) {
  if (outcome.signal == 0) std::exit(outcome.status);
  prctl(PR_SET_DUMPABLE, 0);  // A second core file would overwrite the program's.
  std::signal(outcome.signal, SIG_DFL);
  std::raise(outcome.signal);
  std::exit(128 + outcome.signal);
}

}  // namespace heddle::cli
