// Starting, ending and pausing the race engine.
//
// The engine's interface is this header, tasks.h, memory.h, synchronization.h, heap.h and
// libraries.h. All of it may be called from a signal handler and from inside malloc, on any thread,
// and none of it changes errno or calls libc. Before initialize(), events are dropped and only the
// heap works.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "base/address.h"
#include "racert/abi.h"

namespace heddle::racert {

struct Host {
  // Runs on a thread that reached the engine without start_thread(), such as one that libc started
  // for a timer. The host should arrange for finish_thread() and describe the thread's stack.
  void (*on_unknown_thread)() = nullptr;

  // Runs when a thread leaves the engine after notify_when_idle().
  void (*on_idle)() = nullptr;
};

// Maps shadow memory, reads the options and makes the calling thread the main task. Call it before
// any constructor of the program runs. Later calls do nothing.
void initialize(char** environment, const Host& callbacks);
bool is_initialized();

// Prints the count of races, once, and returns the status with which the process should exit.
int finish(int status);

// The same for a process that `signal` is about to end. It also prints `stack`, unless that is
// empty.
void finish_after_crash(int signal, std::optional<Address> fault, std::span<const Pc> stack);

// Once the host has started. It calls the program's own __tsan_on_initialize().
void announce_start();

// The process is about to lose access to files, or the right to start others.
void prepare_for_sandbox();

// The engine stands still between before_fork() and the call that follows it. In the child, the
// other threads count as joined and the count of races starts again.
void before_fork();
void after_fork_in_parent();
void after_fork_in_child();

// Whether `pc` lies in a program or library that holds instrumented code.
bool is_instrumented(Pc pc);

// The code or data in `range` has been unloaded.
void forget_library(AddressRange range);

// Whether the calling thread is inside the engine. If so, a signal handler of the program must
// wait: call notify_when_idle(), and run it from Host::on_idle.
bool is_busy();
void notify_when_idle();

// Makes the thread busy, so that its own locks and the arena are safe from signal handlers and from
// fork. It may nest and may contain engine calls, but must not wait for the program.
class [[nodiscard]] CriticalSection {
 public:
  CriticalSection();
  CriticalSection(const CriticalSection&) = delete;
  CriticalSection& operator=(const CriticalSection&) = delete;
  ~CriticalSection();

 private:
  bool outermost_;
};

// Surrounds a signal handler of the program, which may have interrupted the push of a frame. It is
// no part of the code that it interrupts, so nothing that this ignores is ignored in it.
class [[nodiscard]] SignalFrames {
 public:
  SignalFrames();
  SignalFrames(const SignalFrames&) = delete;
  SignalFrames& operator=(const SignalFrames&) = delete;
  ~SignalFrames();

 private:
  abi::Frame* interrupted_;
  unsigned ignored_accesses_ = 0;
  unsigned ignored_synchronization_ = 0;
};

// Before a longjmp: pops the frames of the functions that a jump to `stack_pointer` abandons.
void abandon_frames(Address stack_pointer);

// A loop may be checked only when it ends. These check what it has done so far: when it faults,
// before a jump out of a signal handler, and, for every thread, before the process ends.
void check_own_walks();
void abandon_walks();
void finish_all_walks();

}  // namespace heddle::racert
