// The runtime's signal handlers, which share their signals with the program.
#pragma once

#include <csignal>

// glibc's other name for sigaction, which no race engine intercepts: a handler of the runtime's
// must be neither deferred nor ordered after anything.
extern "C" [[gnu::visibility("default")]] int __sigaction(int signal,
                                                          const struct sigaction* action,
                                                          struct sigaction* previous) noexcept;

namespace heddle::goroutines {

using SignalHandler = void (*)(int signal, siginfo_t* information, void* context);

inline struct sigaction action_of(int signal) {
  struct sigaction action{};
  __sigaction(signal, nullptr, &action);
  return action;
}

inline bool is_function(const struct sigaction& action) {
  return action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN;
}

inline bool is_handled_by(int signal, SignalHandler handler) {
  return action_of(signal).sa_sigaction == handler;
}

// The handler that was there before the runtime's.
class ChainedHandler {
 public:
  void replace(int signal, SignalHandler handler) {
    previous_ = action_of(signal);
    struct sigaction action{};
    action.sa_sigaction = handler;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
    action.sa_mask = previous_.sa_mask;
    __sigaction(signal, &action, nullptr);
  }

  // False if there was none.
  bool call(int signal, siginfo_t* information, void* context) const {
    if (!is_function(previous_)) return false;
    if ((previous_.sa_flags & SA_RESETHAND) != 0) {
      const struct sigaction default_action{};
      __sigaction(signal, &default_action, nullptr);
    }
    // One that takes only the number ignores the other arguments.
    previous_.sa_sigaction(signal, information, context);
    return true;
  }

 private:
  struct sigaction previous_{};
};

}  // namespace heddle::goroutines
