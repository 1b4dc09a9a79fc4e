// What the files that deal with signals share.
#pragma once

#include <ucontext.h>

#include <csignal>

namespace heddle::runtime {

// The edge from sending a signal, or arming a timer that will, to receiving it.
void before_sending(int signal);
void after_receiving(int signal);

// From now on, the observers act on `signal` whenever the program leaves it to its default action.
// Returns false if the program has a handler for it now.
bool stand_in_for_default(int signal);
bool has_program_handler(int signal);

// Whether returning from the handler would only run the faulting instruction again.
bool is_fault(const siginfo_t& information);

// Holds back a signal that interrupted the engine. The kernel delivers it again, with a true
// context and on the right stack, once admit_deferred_signals() has run. Returns false if it cannot
// wait.
bool defer_signal(const siginfo_t& information, ucontext_t& interrupted);
void admit_deferred_signals();

// Makes `information` that of the oldest real-time signal of its number that is still owed.
void restore_signal_order(siginfo_t& information);

// For the child of a fork, which inherits no pending signal.
void forget_deferred_signals();

}  // namespace heddle::runtime
