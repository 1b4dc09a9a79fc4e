# The goroutine runtime. A program takes it from libheddle.a, and only if it uses it. A shared
# library needs libheddle.so, which lies dormant in a program that has its own copy.

heddle_runtime_part(heddle_goroutine_parts
  debug/ancestry.cc
  debug/deadlock.cc
  debug/diagnostics.cc
  debug/dump.cc
  debug/fatal_events.cc
  debug/scheduler_trace.cc
  debug/traceback.cc
  debug/view.cc
  net/addresses.cc
  net/descriptor.cc
  net/poller.cc
  net/sockets.cc
  net/transfer.cc
  scheduler/process/exit.cc
  scheduler/process/monitor.cc
  scheduler/process/start.cc
  scheduler/process/threads.cc
  scheduler/process/turn_supervision.cc
  scheduler/running/binding.cc
  scheduler/running/lifecycle.cc
  scheduler/running/locals.cc
  scheduler/running/park.cc
  scheduler/running/preemption.cc
  scheduler/running/scope.cc
  scheduler/running/search.cc
  scheduler/running/turns.cc
  scheduler/state/announcements.cc
  scheduler/state/gate.cc
  scheduler/state/goroutine.cc
  scheduler/state/monitor_sleep.cc
  scheduler/state/polling.cc
  scheduler/state/processor.cc
  scheduler/state/run_queue.cc
  scheduler/state/stacks.cc
  scheduler/state/wait_reason.cc
  scheduler/state/worker.cc
  scheduler/support/cpu_count.cc
  scheduler/support/event.cc
  scheduler/support/objects.cc
  scheduler/support/settings.cc
  scheduler/support/spin_lock.cc
  scheduler/support/thread_probe.cc
  sync/channel.cc
  sync/cond.cc
  sync/context.cc
  sync/context_values.cc
  sync/counters.cc
  sync/mutex.cc
  sync/observed_channel.cc
  sync/once.cc
  sync/select.cc
  sync/shared_mutex.cc
  sync/timer_channel.cc
  sync/wait_queue.cc
  time/alarm.cc
  time/timer_heap.cc
  time/timers.cc
)
target_compile_options(heddle_goroutine_parts PRIVATE -fno-semantic-interposition)

heddle_embedded_library(heddle_goroutine_support
  scheduler/support/own_strings.cc
  scheduler/support/x86_64/switch.S
)
set_source_files_properties(scheduler/support/own_strings.cc PROPERTIES
  COMPILE_OPTIONS "-fno-builtin;-fno-strict-aliasing")

set(optimised ${CMAKE_CURRENT_BINARY_DIR}/heddle.optimised.o)
heddle_optimise_together(${optimised}
  heddle_goroutine_events heddle_shuffle_goroutines heddle_goroutine_parts)

set(goroutines_object ${CMAKE_CURRENT_BINARY_DIR}/heddle.o)
set(objects ${optimised} $<TARGET_OBJECTS:heddle_goroutine_support> $<TARGET_OBJECTS:heddle_base>)
add_custom_command(OUTPUT ${goroutines_object}
  COMMAND ${CMAKE_CURRENT_LIST_DIR}/link-goroutines ${HEDDLE_LD} ${HEDDLE_NM} ${HEDDLE_OBJCOPY}
          ${goroutines_object} ${objects}
  DEPENDS link-goroutines heddle_goroutine_support heddle_base ${objects}
  COMMAND_EXPAND_LISTS VERBATIM)

add_library(heddle_goroutines STATIC ${goroutines_object})
add_library(heddle_goroutines_shared SHARED)
target_sources(heddle_goroutines_shared PRIVATE ${goroutines_object})
add_dependencies(heddle_goroutines_shared heddle_goroutines)
# Its threads outlive any library that loaded it. The program supplies the C++ library.
target_link_options(heddle_goroutines_shared PRIVATE -nostdlib++ -Wl,-z,nodelete)
set_target_properties(heddle_goroutines heddle_goroutines_shared PROPERTIES
  OUTPUT_NAME heddle NO_SONAME ON LINKER_LANGUAGE CXX
  ARCHIVE_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR} LIBRARY_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR})
target_include_directories(heddle_goroutines INTERFACE ../include)

configure_file(goroutines.exports ${HEDDLE_LIB_DIR} COPYONLY)
configure_file(debug/heddle-gdb.py ${HEDDLE_LIB_DIR} COPYONLY)
