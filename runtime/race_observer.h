// The goroutine runtime's side of events.h. That runtime is built once, and learns only when a
// program is linked which race engine listens, if any. So here the events are virtual functions.
#pragma once

#include <cstdint>

#include "base/address.h"

namespace heddle::runtime {

struct RaceTask;

class RaceObserver {
 public:
  // What the running task has done happens before the goroutine starts. An engine that numbers its
  // tasks replaces `id`.
  virtual RaceTask* create_goroutine(Pc creator, std::uint64_t& id) = 0;
  // A task for a parked thread to run as, while others borrow its own.
  virtual RaceTask* create_stand_in() = 0;
  virtual void destroy(RaceTask* task) = 0;
  virtual RaceTask* current_task() = 0;
  virtual void switch_to(RaceTask* task) = 0;  // It orders nothing.

  // The engine gets this much memory above the top of each stack.
  [[nodiscard]] virtual std::size_t bytes_above_stack(std::size_t stack_size) const = 0;
  virtual void give_stack(RaceTask* task, AddressRange stack) = 0;
  virtual void forget_stack(AddressRange stack) = 0;

  // A clock is named by the address of a byte.
  virtual void acquire(const void* clock) = 0;
  virtual void release(const void* clock) = 0;
  virtual void release_replacing(char* clock) = 0;  // The byte must have no other use.
  virtual void expect_use(const void* clock) = 0;   // Only a hint.
  virtual void acquire_everything() = 0;

  // A lock has at least two bytes.
  virtual void lock_acquired(const void* lock, bool shared, Pc caller) = 0;
  virtual void lock_releasing(const void* lock, bool shared, Pc caller) = 0;
  virtual void lock_is_new(const void* lock) = 0;  // Before its first use.
  virtual void before_blocking_lock(const void* lock, bool shared, Pc caller) = 0;
  enum class BadUnlock : std::uint8_t { of_unlocked, shared_of_exclusive, exclusive_of_shared };
  virtual void report_bad_unlock(const void* lock, BadUnlock how, Pc caller) = 0;

  virtual void read_byte(const void* byte, Pc caller) = 0;
  virtual void write_byte(const void* byte, Pc caller) = 0;
  [[nodiscard]] virtual bool can_forget() const = 0;
  virtual void forget(AddressRange range) = 0;
  virtual void ignore_races_in(AddressRange range) = 0;

  enum class Ignored : std::uint8_t { accesses, everything };
  virtual void begin_ignoring(Ignored what) = 0;
  virtual void end_ignoring(Ignored what) = 0;

  // Whether a signal handler may ever stop a thread, and whether it may stop this one now.
  [[nodiscard]] virtual bool tolerates_preemption() const = 0;
  virtual bool is_busy() = 0;

  // Those that the engine has started, once the program has started any.
  [[nodiscard]] virtual std::size_t own_threads() const = 0;

 protected:
  ~RaceObserver() = default;
};

}  // namespace heddle::runtime

// Defined in programs that are built with -race.
extern "C" [[gnu::weak, gnu::visibility("default")]] heddle::runtime::RaceObserver*
__heddle_race_observer();
