// The CPU profile. There is one at a time.
#pragma once

#include <ucontext.h>

#include <csignal>
#include <cstdint>

namespace heddle::profiler {

struct Snapshot;
struct Thread;

// Makes SIGPROF reach take_cpu_sample(). False if the program has a handler of its own.
using SignalClaim = bool (*)();
void set_signal_claim(SignalClaim claim);

// Only who started a profile can stop it.
enum class Starter : std::uint8_t { nobody, program, command, server };

// Returns null, or else the cause and the remedy.
const char* start_cpu_profile(Starter starter, int hz);
bool stop_cpu_profile(Starter starter, Snapshot& snapshot);

// The handler of SIGPROF, with every signal blocked. False if no timer of ours sent it.
bool take_cpu_sample(const siginfo_t& signal, const ucontext_t& context);

// Stops the timers, as the program is about to install a handler of its own.
void give_up_profiling_signal();

// Moves the samples so far into the stack table, whose size dates the unloading of a library.
void drain_cpu_samples();

// For a thread that begins or ends, under Exclusive.
void start_sampling(Thread& thread);
void finish_sampling(Thread& thread);

// For the child of a fork, while the list of threads is still the parent's.
void forget_cpu_profile();

}  // namespace heddle::profiler
