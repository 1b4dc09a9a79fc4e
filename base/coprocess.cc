// The keeper, and the coprocess until its exec, share the program's memory but use only
// KeeperPages. The starting thread fills those in and then waits for a byte on the socket, or for
// its end. The keeper sends the byte only after the exec has succeeded or failed, so `error` is
// final by then, and the arguments are no longer in use. The pages are unmapped only once the
// keeper has ended.
#include "base/coprocess.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <ctime>
#include <new>

#include "base/clock.h"
#include "base/fatal.h"
#include "base/pages.h"
#include "base/signals.h"
#include "base/system_call.h"

namespace heddle::base {
namespace {

// All the memory that the keeper, and the coprocess before exec, may use.
struct KeeperPages {
  struct alignas(16) Stack {
    std::array<char, 4 * page_size> bytes;
    void* top() { return bytes.data() + bytes.size(); }
  };

  Stack keeper_stack;
  Stack coprocess_stack;
  // These two point into the starting thread's memory, which lasts until the keeper is ready.
  const char* const* arguments;
  const char* const* environment;
  int socket;
  std::atomic<Error> error;
};

std::uint64_t descriptor_limit() {
  rlimit limit{};
  system_call(SYS_prlimit64, 0, RLIMIT_NOFILE, nullptr, &limit);
  return limit.rlim_cur;
}

// Moves `descriptor` to where programs do not look, but not so far up that the table must grow
// much.
int move_out_of_the_way(int descriptor) {
  constexpr std::uint64_t usual_limit = 1024;
  const std::uint64_t lowest = std::min(descriptor_limit(), usual_limit) * 15 / 16;
  const long moved = system_call(SYS_fcntl, descriptor, F_DUPFD_CLOEXEC, lowest);
  system_call(SYS_close, descriptor);
  return static_cast<int>(moved);
}

// Leaves the socket as standard input and output, /dev/null as standard error, and nothing else.
void keep_only(int socket) {
  const long copy = system_call(SYS_fcntl, socket, F_DUPFD, 2);
  for (const int standard : {0, 1}) system_call(SYS_dup3, copy >= 0 ? copy : socket, standard, 0);
  if (system_call(SYS_close_range, 2, ~0U, 0) != 0) {
    for (std::uint64_t other = descriptor_limit(); other >= 2; other--) {
      system_call(SYS_close, other);
    }
  }
  system_call(SYS_openat, AT_FDCWD, "/dev/null", O_WRONLY);
}

[[noreturn]] void run_coprocess(void* argument) {
  auto& pages = *static_cast<KeeperPages*>(argument);
  system_call(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
  for (int signal = 1; signal < NSIG; signal++) restore_default_action(signal);
  set_signal_mask({});
  pages.error =
      error_of(system_call(SYS_execve, pages.arguments[0], pages.arguments, pages.environment));
  exit_now(1);
}

// Returns when the coprocess ends, the socket's other end closes or stop() asks.
void watch(long signals) {
  std::array<pollfd, 2> events = {
      {{.fd = 0, .events = POLLRDHUP, .revents = 0},
       {.fd = static_cast<int>(signals), .events = POLLIN, .revents = 0}}};
  while (system_call(SYS_ppoll, events.data(), events.size(), nullptr, nullptr, 0) == -EINTR) {
  }
}

[[noreturn]] void run_keeper(void* argument) {
  set_signal_mask(SignalMask::all);
  auto& pages = *static_cast<KeeperPages*>(argument);
  system_call(SYS_setsid);  // Out of reach of the terminal and of signals to the program's group.
  system_call(SYS_prctl, PR_SET_NAME, "heddle-keeper");
  system_call(SYS_chdir, "/");
  keep_only(pages.socket);
  restore_default_action(SIGCHLD);
  const std::uint64_t watched = signal_bit(SIGCHLD) | signal_bit(SIGTERM);
  const long signals = system_call(SYS_signalfd4, -1, &watched, sizeof(watched), O_CLOEXEC);
  const long coprocess = clone_and_call(CLONE_VM | CLONE_VFORK | SIGCHLD,
                                        pages.coprocess_stack.top(), run_coprocess, &pages);
  if (coprocess < 0) {
    pages.error = error_of(coprocess);
    exit_now(1);
  }
  system_call(SYS_write, 1, "\n", 1);  // Ready.
  watch(signals);
  system_call(SYS_kill, coprocess, SIGKILL);
  system_call(SYS_wait4, coprocess, nullptr, 0, nullptr);
  system_call(SYS_kill, -system_call(SYS_getpid), SIGKILL);  // What a wrapper script started.
  exit_now(0);
}

}  // namespace

Error Coprocess::start(const char* const* arguments, const char* const* environment) {
  stop();
  const BlockedSignals blocked;  // The keeper must never run a handler of the program.
  std::array<int, 2> ends{};
  const long paired =
      system_call(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
  if (paired < 0) return error_of(paired);
  for (int& end : ends) end = move_out_of_the_way(end);

  auto* pages = new (map_pages(sizeof(KeeperPages))) KeeperPages;
  pages->arguments = arguments;
  pages->environment = environment;
  pages->socket = ends[1];
  keeper_pages_ = pages;
  owner_ = system_call(SYS_getpid);
  socket_ = ends[0];
  socket_status_ = status_of(socket_);
  keeper_ = std::min(ends[0], ends[1]) < 0
                ? -EMFILE
                : clone_and_call(CLONE_VM, pages->keeper_stack.top(), run_keeper, pages);
  system_call(SYS_close, ends[1]);

  // A byte from the keeper, or from a coprocess that speaks first, shows that exec is past.
  char ready = 0;
  if (keeper_ > 0) system_call(SYS_read, socket_, &ready, 1);
  const Error error = keeper_ < 0 ? error_of(keeper_) : pages->error.load();
  if (error != Error::none) stop();
  return error;
}

bool Coprocess::owns_socket() const {
  return socket_status_.has_value() && status_of(socket_) == socket_status_;
}

bool Coprocess::is_running() const { return owner_ == system_call(SYS_getpid) && owns_socket(); }

Coprocess::Outcome Coprocess::ask(std::string_view question, int time_limit_ms, Text& answer) {
  const Outcome outcome = is_running() ? exchange(question, time_limit_ms, answer) : Outcome::ended;
  if (outcome != Outcome::answered) stop();
  return outcome;
}

Coprocess::Outcome Coprocess::exchange(std::string_view question, int time_limit_ms,
                                       Text& answer) const {
  constexpr std::size_t longest_answer = 64 << 20;
  // The kernel counts this down.
  timespec time_left = to_timespec(time_limit_ms * millisecond);
  answer.clear();
  while (!answer.view().ends_with('\n')) {
    const bool sending = !question.empty();
    pollfd event{.fd = socket_, .events = sending ? short{POLLOUT} : short{POLLIN}, .revents = 0};
    if (system_call(SYS_ppoll, &event, 1, &time_left, nullptr, 0) == 0) return Outcome::timed_out;
    if (!owns_socket() || answer.view().size() > longest_answer) return Outcome::ended;
    std::array<char, 256> buffer{};
    const long size = sending ? system_call(SYS_sendto, socket_, question.data(), question.size(),
                                            MSG_NOSIGNAL | MSG_DONTWAIT, nullptr, 0)
                              : system_call(SYS_recvfrom, socket_, buffer.data(), buffer.size(),
                                            MSG_DONTWAIT, nullptr, nullptr);
    if (size == -EAGAIN || size == -EINTR) continue;
    if (size <= 0) return Outcome::ended;
    if (sending) {
      question.remove_prefix(size);
    } else {
      answer.append(std::string_view(buffer.data(), size));
    }
  }
  return Outcome::answered;
}

void Coprocess::stop() {
  if (owner_ == 0) return;
  const bool started_here = owner_ == system_call(SYS_getpid) && keeper_ > 0;
  bool ending = false;
  if (owns_socket()) {
    ending = started_here && system_call(SYS_shutdown, socket_, SHUT_RDWR) == 0;
    system_call(SYS_close, socket_);
  }
  if (started_here) {
    // The id is still the keeper's only if nobody has reaped it.
    const auto reap = [this](int flags) {
      return system_call(SYS_wait4, keeper_, nullptr, __WCLONE | flags, nullptr);
    };
    if (reap(WNOHANG) == 0) {
      if (!ending && system_call(SYS_kill, keeper_, SIGTERM) != 0) keeper_pages_ = nullptr;
      while (keeper_pages_ != nullptr && reap(0) == -EINTR) {
      }
    }
  }
  // A keeper that we have lost the right to signal keeps its pages.
  if (keeper_pages_ != nullptr) unmap_pages(range_of(keeper_pages_, sizeof(KeeperPages)));
  *this = {};
}

}  // namespace heddle::base
