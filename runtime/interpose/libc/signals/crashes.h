// What a race build does when a signal of a crash is left to its default action.
#pragma once

#include <ucontext.h>

#include <csignal>

namespace heddle::runtime {

void watch_crashes();

bool is_crash(int signal);
void explain_crash(const siginfo_t& information, const ucontext_t& interrupted);

// A thread that has overflowed its stack needs another. The program is not told of that one, and
// may replace it.
void give_crash_stack();
void take_back_crash_stack();
bool is_crash_stack(const stack_t& stack);

}  // namespace heddle::runtime
