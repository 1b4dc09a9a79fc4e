#include "cli/test/supervisor.h"

#include <sys/wait.h>

#include <cstring>

#include "cli/report/commands.h"
#include "cli/test/stack_dump.h"

namespace heddle::cli::test {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int poll_milliseconds = 50;

// For processes to end by themselves after a signal.
constexpr Duration time_to_end = std::chrono::seconds(5);

bool is_ignored(int signal) {
  struct sigaction action{};
  return sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

void set_ending(report::Run& run, const std::string& what, int signal) {
  run.status = 128 + signal;
  run.problem = what + " by signal " + std::to_string(signal) + " (" + strsignal(signal) + ')';
}

}  // namespace

report::Run Supervisor::run(const Command& command, TimeLimits limits) {
  const Clock::time_point start = Clock::now();
  outcome_.reset();
  child_ = signals_.launch(command);
  const bool has_ended =
      wait_until([&] { return outcome_.has_value(); },
                 limits.run == Duration::zero() ? std::nullopt : std::optional(limits.run));
  if (has_ended && !wait_until([&] { return has_all_ended(); }, limits.linger)) leave_running();

  report::Run run;
  run.seconds =
      std::chrono::duration<double>(duration_cast<Duration>(Clock::now() - start)).count();
  if (interruption_ != 0) {
    if (!wait_until([&] { return has_all_ended(); }, time_to_end)) kill_all();
    set_ending(run, "the run was interrupted", interruption_);
  } else if (!has_ended) {
    has_timed_out_ = true;
    run.status = status_for_timeout;
    run.problem = "the command timed out. Raise --timeout if it is slow rather than stuck";
    run.stacks = dump_all();
    report::say("heddle: timed out. These processes were running.\n\n" + run.stacks);
    kill_all();
  } else if (outcome_->signal != 0) {
    set_ending(run, "the command was ended", outcome_->signal);
  } else if (outcome_->status != 0) {
    run.status = outcome_->status;
    run.problem = "the command failed with status " + std::to_string(run.status);
  }
  return run;
}

bool Supervisor::wait_until(const std::function<bool()>& is_done, std::optional<Duration> limit) {
  const Clock::time_point start = Clock::now();
  while (true) {
    reap();
    poll_();
    // A signal comes first: Ctrl-C ends the command too, and must not pass for its failure.
    const bool was_done = is_done();
    const std::optional<siginfo_t> signal = signals_.await(was_done ? 0 : poll_milliseconds);
    if (signal && !handle(*signal)) return false;
    if (was_done) return true;
    if (limit && Clock::now() - start >= *limit) return false;
  }
}

// The terminal signals the whole process group, so the command has its own copy of those.
bool Supervisor::handle(const siginfo_t& signal) {
  const int number = signal.si_signo;
  const bool is_from_terminal = signal.si_code == SI_KERNEL && number != SIGHUP;
  if (number == SIGCHLD || number == SIGPIPE || number == SIGXFSZ) return true;
  if ((is_from_terminal || number == SIGHUP) && is_ignored(number)) return true;
  if (number != SIGINT && number != SIGTERM && number != SIGHUP && number != SIGQUIT) {
    if (!is_from_terminal && !outcome_) kill(child_, number);
    return true;
  }
  if (!is_from_terminal) tree_.signal_all(number);
  interruption_ = number;
  return false;
}

void Supervisor::reap() {
  int status = 0;
  pid_t pid = 0;
  while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
    if (pid == child_ && !outcome_) outcome_ = decode_status(status);
  }
  has_children_ = pid == 0;
}

// A look at /proc can miss a daemon in the middle of its forks, so it is the second choice.
bool Supervisor::has_all_ended() const {
  return !has_children_ || (tree_.leaves_any_alone() && tree_.members().empty());
}

std::string Supervisor::dump_all() const {
  std::string others;
  std::string checked;
  for (const pid_t pid : tree_.stop_all()) {
    if (!is_running(pid)) continue;
    if (journal_.is_mapped_by(pid)) {
      checked += "Stacks of " + describe_process(pid) + ":\n\n";
      checked += dump_stacks(pid);
    } else {
      others += "Not a race build: " + describe_process(pid) + '\n';
    }
  }
  return others.empty() ? checked : others + '\n' + checked;
}

void Supervisor::kill_all() {
  for (const pid_t pid : tree_.stop_all()) kill(pid, SIGKILL);
  wait_until([&] { return has_all_ended(); }, time_to_end);
}

void Supervisor::leave_running() {
  if (interruption_ != 0) return;
  for (const pid_t pid : tree_.members()) {
    report::say("heddle: " + describe_process(pid) +
                " is left running, and what it does later is not checked. See --linger.\n");
  }
  tree_.leave_alone();
}

}  // namespace heddle::cli::test
