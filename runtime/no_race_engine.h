// What events.h finds in place of the race engine when the libc layer is built for profiling alone.
// Every event is dropped at compile time, and the heap is always another's.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/address.h"
#include "pprof/records/exclusive.h"

namespace heddle::runtime::no_race_engine {

struct Task;
enum class TaskKind : std::uint8_t { thread };
enum class LockMode : std::uint8_t { exclusive, shared };

struct Origin {
  Pc pc{};
  Pc caller{};
};

struct Host {
  void (*on_unknown_thread)();
  void (*on_idle)();
};

struct [[maybe_unused]] SignalFrames {};

// It too keeps signal handlers and fork away.
using CriticalSection = profiler::Exclusive;

inline constexpr std::size_t default_heap_alignment = 16;

inline void initialize(char** /*environment*/, const Host& /*host*/) {}
inline int finish(int status) { return status; }
inline void describe_stack(AddressRange /*stack*/, AddressRange /*thread_locals*/) {}

template <auto result>
inline constexpr auto always = [](const auto&...) { return result; };
inline constexpr auto is_busy = always<false>, is_initialized = is_busy, is_instrumented = is_busy,
                      heap_owns = is_busy;
inline constexpr auto is_program_memory = always<true>, lock_releasing = is_program_memory;
inline constexpr auto heap_allocate = always<static_cast<void*>(nullptr)>,
                      heap_allocate_zeroed = heap_allocate, heap_reallocate = heap_allocate;
inline constexpr auto heap_block_size = always<std::size_t{0}>;
inline constexpr auto create_task = always<static_cast<Task*>(nullptr)>, current_task = create_task;

inline constexpr auto drop = [](const auto&...) {};
inline constexpr auto abandon_frames = drop, about_to_block = drop, acquire = drop,
                      acquire_everything = drop, after_fork_in_child = drop,
                      after_fork_in_parent = drop, before_fork = drop,
                      begin_ignoring_accesses = drop, begin_ignoring_synchronization = drop,
                      cancel_task = drop, detach_task = drop, end_ignoring_accesses = drop,
                      end_ignoring_synchronization = drop, finish_thread = drop, forget = drop,
                      forget_clock = drop, forget_library = drop, heap_free = drop,
                      ignore_races_in = drop, join_task = drop, lock_acquired = drop,
                      lock_created = drop, lock_destroyed = drop, name_task = drop,
                      notify_when_idle = drop, read = drop, release = drop, start_thread = drop,
                      switch_to_task = drop, write = drop, write_as_unmap = drop;

}  // namespace heddle::runtime::no_race_engine
