// The thread has a table of descriptors of its own, so the program can neither close the file nor
// pass it on to its children.
//
// Callers take turns through `lock`, which they hold with signals blocked. Its holder moves `state`
// from `idle` to `starting` and from `running` to `stopping`, and then waits. The thread moves it
// from `starting` to `running` or, if it fails, to `idle`, and from `stopping` to `idle`. So in
// each state just one side may make the next change, and the other sleeps only while the word is
// unchanged.
//
// `job` is filled in before each of the caller's two changes. The thread follows its pointers only
// in `starting` and `stopping`, when that caller is waiting. A trace that fails on the way
// therefore stays `running`, and keeps its problem until someone stops it.
#include "trace/trace_file.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <sys/prctl.h>

#include <cerrno>
#include <climits>
#include <optional>

#include "base/blocked_signals.h"
#include "base/fatal.h"
#include "base/file_replacement.h"
#include "base/host.h"
#include "base/lock.h"
#include "base/own_threads.h"
#include "base/unicode.h"
#include "trace/record/events.h"
#include "trace/session.h"

namespace heddle::tracer {
namespace {

using base::now;
using base::Progress;
using base::system_call;

// For a pipe to be opened, and once the trace has been stopped, for each byte to be taken.
constexpr Nanoseconds patience = 10 * second;

enum State : std::uint8_t { idle, starting, running, stopping };

struct Job {
  Starter starter = Starter::nobody;
  std::string_view path;          // Valid while it is starting.
  base::Text* problem = nullptr;  // That of the caller who waits.
};

constinit base::Lock<base::LockRank::trace_file> lock;
constinit std::atomic<std::uint32_t> state = idle;
constinit bool has_thread = false;
constinit Job job;

void change_state(State from, State to) {
  const std::uint32_t before = state.exchange(to);
  HEDDLE_DEBUG_CHECK(before == from);
  base::futex_wake(state, INT_MAX);
}

void wait_while(State seen) {
  while (state == seen) base::futex_wait(state, seen);
}

void pause_while(State seen) {
  const timespec time = to_timespec(trace_stream.interval);
  system_call(SYS_futex, &state, FUTEX_WAIT_PRIVATE, seen, &time);
}

class TraceFile {
 public:
  TraceFile(std::string_view path, bool is_optional) : is_optional_(is_optional) {
    path_.append(path);
  }

  // A trace that is refused leaves the file alone.
  bool begin() {
    if (const char* refusal = trace_stream.begin()) {
      problem_.append(refusal);
      return false;
    }
    if (is_optional_ || open()) return true;
    trace_stream.abandon();
    return false;
  }

  // Returns when the trace has been stopped and written, or has failed.
  void write_to_end() {
    while (is_optional_ && !has_started_threads && now() - began_ < second) {
      if (state == stopping) return trace_stream.abandon();
      pause_while(running);
    }
    if (is_optional_ && !open()) return trace_stream.abandon();
    base::Text bytes;
    for (Progress progress = Progress::caught_up; true; bytes.clear()) {
      if (progress == Progress::caught_up) pause_while(running);
      if (state == stopping) trace_stream.end();
      progress = trace_stream.collect(bytes);
      const bool is_over = base::is_over(progress);
      if (!write(bytes.view(), is_over)) {
        if (!is_over) trace_stream.abandon();
        return;
      }
      if (progress == Progress::cut_short) {
        fail("ends early", overflow_cause, "Write it to a faster place, or trace less work.");
      }
      if (is_over) return give_final_name();
    }
  }

  void close() { file_.reset(); }
  [[nodiscard]] std::string_view problem() const { return problem_.view(); }

 private:
  bool open() {
    for (const Nanoseconds deadline = now() + patience; true; pause_while(State(state.load()))) {
      file_.emplace(path_.view(), base::FileReplacement::Draft::kept, O_NONBLOCK);
      if (file_->error() == base::Error::none) return true;
      const bool lacks_reader = file_->error() == base::Error{ENXIO};
      if (lacks_reader && now() < deadline) continue;
      return fail("cannot be written", lacks_reader ? "nothing reads it" : describe(file_->error()),
                  "Name a file in a directory that exists and that the program may write to.");
    }
  }

  void give_final_name() {
    if (const base::Error error = file_->commit(); error != base::Error::none) {
      fail("cannot be given its name", describe(error), "It is beside it, as .partial.");
    }
  }

  bool write(std::string_view bytes, bool is_over) {
    for (Nanoseconds last_progress = now(); !bytes.empty();) {
      const long size = system_call(SYS_write, file_->descriptor(), bytes.data(), bytes.size());
      if (size < 0 && size != -EAGAIN && size != -EINTR) {
        return fail("is incomplete",
                    size == -EPIPE ? "its reader has gone" : describe(base::error_of(size)),
                    "Write it to a place that can take it all.");
      }
      if (size > 0 || state == running) last_progress = now();
      if (size > 0) bytes.remove_prefix(size);
      if (state == stopping && !is_over) trace_stream.end();
      if (now() - last_progress > patience) {
        return fail("is incomplete", "its reader has stopped reading", "Write it to a file.");
      }
      pollfd writable{.fd = file_->descriptor(), .events = POLLOUT, .revents = 0};
      if (size <= 0) system_call(SYS_poll, &writable, 1, trace_stream.interval / millisecond);
    }
    return true;
  }

  bool fail(std::string_view verdict, std::string_view cause, std::string_view remedy) {
    problem_.append("the trace ", base::Quoted(path_.view()).view(), ' ', verdict, ": ", cause,
                    ". ", remedy);
    return false;
  }

  bool is_optional_;
  Nanoseconds began_ = now();
  base::Text path_;
  base::Text problem_;
  std::optional<base::FileReplacement> file_;
};

void take_trace() {
  TraceFile file(job.path, job.starter == Starter::command_in_child);
  const bool has_begun = file.begin();
  if (has_begun) {
    change_state(starting, running);
    file.write_to_end();
    file.close();
    wait_while(running);
  }
  job.problem->append(file.problem());
  change_state(has_begun ? stopping : starting, idle);
}

void* run_thread(void* /*argument*/) {
  system_call(SYS_prctl, PR_SET_NAME, "heddle-trace");
  base::take_own_descriptors();
  while (true) {
    wait_while(idle);
    take_trace();
  }
}

}  // namespace

bool start_trace_file(Starter starter, std::string_view path, base::Text& problem) {
  const base::BlockedSignals blocked;
  const base::Hold hold(lock);
  if (state != idle) {
    problem.append(already_tracing);
    return false;
  }
  has_thread = has_thread || base::start_own_thread(run_thread);
  if (!has_thread) {
    problem.append("cannot start the tracer's thread. Check ulimit -u and ulimit -v.");
    return false;
  }
  job = {.starter = starter, .path = path, .problem = &problem};
  change_state(idle, starting);
  wait_while(starting);
  if (state != running) return false;
  resumed();  // The trace began with this thread asleep.
  return true;
}

bool stop_trace_file(Starter starter, base::Text& problem) {
  const base::BlockedSignals blocked;
  const base::Hold hold(lock);
  if (state != running || job.starter != starter) return true;
  job.problem = &problem;
  change_state(running, stopping);
  wait_while(stopping);
  return problem.view().empty();
}

void forget_trace_file() {
  lock.reset_after_fork();
  state = idle;
  has_thread = false;
}

}  // namespace heddle::tracer
