// The thread has a table of descriptors of its own, so the program can neither close the server's
// sockets nor pass them on to its children.
//
// `state` hands the variables below it back and forth. Of the threads that want to start the
// server, the one that takes it from `idle` to `claimed` is the starter, and the variables are its
// own. It fills them in and sets `opening`, which makes them the server thread's. That answers with
// `serving`, which is final and after which `endpoint` is only read, or with `claimed`, from which
// the starter returns to `idle`. In every state but `idle` just one thread may make the next
// change, and a waiter sleeps only while the word holds what it last saw, so no change is missed.
#include "pprof/http/server.h"

#include <poll.h>
#include <sys/prctl.h>

#include <climits>

#include "base/fatal.h"
#include "base/host.h"
#include "base/lock.h"
#include "base/own_threads.h"
#include "base/pages.h"
#include "base/system_call.h"
#include "pprof/http/connection.h"

namespace heddle::profiler {
namespace {

using base::system_call;

// Further clients wait in the kernel's queue.
constexpr std::size_t most_connections = 64;
constexpr std::ptrdiff_t most_recordings = 16;

enum State : std::uint8_t { idle, claimed, opening, serving };

constinit std::atomic<std::uint32_t> state = idle;
constinit bool has_thread = false;
constinit std::string_view wanted_address;
constinit base::Text* start_problem = nullptr;
constinit Endpoint endpoint{};

void change_state(State from, State to) {
  const std::uint32_t before = state.exchange(to);
  HEDDLE_DEBUG_CHECK(before == from);
  base::futex_wake(state, INT_MAX);
}

class Server {
 public:
  explicit Server(int listener) : listener_(listener) {}

  [[noreturn]] void run() {
    while (true) {
      wait_for_events();
      for (std::size_t slot = 0; slot < most_connections; slot++) advance(slot);
      if (events_.back().revents != 0) accept();
    }
  }

 private:
  using Slot = std::optional<Connection>;

  Slot* free_slot() {
    return std::ranges::find_if(slots_, [](const Slot& slot) { return !slot; });
  }

  void wait_for_events() {
    const Nanoseconds time = base::now();
    const bool is_resting = time < accepts_from_;
    Nanoseconds deadline = is_resting ? accepts_from_ : INT64_MAX;
    for (std::size_t index = 0; index < most_connections; index++) {
      const Slot& slot = slots_[index];
      events_[index] = slot ? pollfd{slot->socket(), slot->awaited_events(), 0} : pollfd{-1, 0, 0};
      if (slot) deadline = std::min(deadline, slot->deadline());
    }
    events_.back() = {is_resting || free_slot() == slots_.end() ? -1 : listener_, POLLIN, 0};
    timespec timeout = to_timespec(std::max<Nanoseconds>(deadline - time, 0));
    system_call(SYS_ppoll, events_.data(), events_.size(), &timeout, nullptr, 0);
  }

  void advance(std::size_t index) {
    if (!slots_[index]) return;
    const auto recordings = std::ranges::count_if(
        slots_, [](const Slot& slot) { return slot && slot->is_recording(); });
    if (!slots_[index]->advance(events_[index].revents, recordings < most_recordings)) {
      slots_[index].reset();
    }
  }

  void accept() {
    const long socket =
        system_call(SYS_accept4, listener_, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (socket >= 0) {
      free_slot()->emplace(static_cast<int>(socket), is_loopback(endpoint));
    } else {
      // A lasting error must not make this spin.
      accepts_from_ = base::now() + (100 * millisecond);
    }
  }

  int listener_;
  Nanoseconds accepts_from_ = 0;
  std::array<Slot, most_connections> slots_;
  std::array<pollfd, most_connections + 1> events_{};  // The listener's is the last.
};

void* run_server(void* /*argument*/) {
  system_call(SYS_prctl, PR_SET_NAME, "heddle-http");
  base::take_own_descriptors();
  while (true) {
    for (std::uint32_t seen = state; seen != opening; seen = state) base::futex_wait(state, seen);
    const std::optional<int> listener = listen_at(wanted_address, endpoint, *start_problem);
    change_state(opening, listener ? serving : claimed);
    if (listener) (new (base::map_pages(sizeof(Server))) Server(*listener))->run();
  }
}

}  // namespace

std::optional<Endpoint> start_server(std::string_view address, base::Text& problem) {
  if (std::uint32_t expected = idle; !state.compare_exchange_strong(expected, claimed)) {
    problem.append("profiles are already being served. A process has one server.");
    return std::nullopt;
  }
  has_thread = has_thread || base::start_own_thread(run_server);
  if (has_thread) {
    wanted_address = address;
    start_problem = &problem;
    change_state(claimed, opening);
    while (state == opening) base::futex_wait(state, opening);
    if (state == serving) return endpoint;
  } else {
    problem.append("cannot start the profile server's thread. Check ulimit -u and ulimit -v.");
  }
  change_state(claimed, idle);
  return std::nullopt;
}

void forget_server() {
  state = idle;
  has_thread = false;
}

}  // namespace heddle::profiler
