# The goroutine runtime. A program takes it from libheddle.a, and only if it uses it. A shared
# library needs libheddle.so, which lies dormant in a program that has its own copy.

set(heddle_goroutine_sources
  goroutines/debug/ancestry.cc
  goroutines/debug/deadlock.cc
  goroutines/debug/dump.cc
  goroutines/debug/fatal_events.cc
  goroutines/debug/profiling.cc
  goroutines/debug/scheduler_trace.cc
  goroutines/debug/traceback.cc
  goroutines/debug/tracing.cc
  goroutines/net/addresses.cc
  goroutines/net/descriptor.cc
  goroutines/net/poller.cc
  goroutines/net/sockets.cc
  goroutines/net/transfer.cc
  goroutines/scheduler/running/binding.cc
  goroutines/scheduler/support/cpu_count.cc
  goroutines/scheduler/support/event.cc
  goroutines/scheduler/state/gate.cc
  goroutines/scheduler/state/goroutine.cc
  goroutines/scheduler/running/lifecycle.cc
  goroutines/scheduler/running/locals.cc
  goroutines/scheduler/support/lock.cc
  goroutines/scheduler/process/monitor.cc
  goroutines/scheduler/support/objects.cc
  goroutines/scheduler/support/own_strings.cc
  goroutines/scheduler/running/park.cc
  goroutines/scheduler/running/preemption.cc
  goroutines/scheduler/process/start.cc
  goroutines/scheduler/state/processor.cc
  goroutines/scheduler/support/race.cc
  goroutines/scheduler/state/run_queue.cc
  goroutines/scheduler/running/search.cc
  goroutines/scheduler/support/settings.cc
  goroutines/scheduler/state/stacks.cc
  goroutines/scheduler/support/thread_probe.cc
  goroutines/scheduler/process/threads.cc
  goroutines/scheduler/state/worker.cc
  goroutines/scheduler/support/x86_64/switch.S
  goroutines/scheduler/process/turn_supervision.cc
  shuffle/turn_order.cc
  goroutines/scheduler/running/turns.cc
  goroutines/sync/channel.cc
  goroutines/sync/cond.cc
  goroutines/sync/context.cc
  goroutines/sync/context_values.cc
  goroutines/sync/counters.cc
  goroutines/sync/mutex.cc
  goroutines/sync/observed_channel.cc
  goroutines/sync/once.cc
  goroutines/sync/select.cc
  goroutines/sync/shared_mutex.cc
  goroutines/sync/wait_queue.cc
  goroutines/time/alarm.cc
  goroutines/sync/timer_channel.cc
  goroutines/time/timer_heap.cc
  goroutines/time/timers.cc
)

heddle_embedded_library(heddle_goroutine_objects ${heddle_goroutine_sources})
target_include_directories(heddle_goroutine_objects PRIVATE include)
target_compile_options(heddle_goroutine_objects PRIVATE
  -ftls-model=initial-exec -fno-semantic-interposition -fasynchronous-unwind-tables)
set_source_files_properties(goroutines/scheduler/support/own_strings.cc PROPERTIES
  COMPILE_OPTIONS "-fno-builtin;-fno-strict-aliasing")

set(goroutines_object ${CMAKE_CURRENT_BINARY_DIR}/heddle.o)
set(goroutines_parts $<TARGET_OBJECTS:heddle_goroutine_objects> $<TARGET_OBJECTS:heddle_base>)
add_custom_command(OUTPUT ${goroutines_object}
  COMMAND ${CMAKE_CURRENT_LIST_DIR}/link-goroutines ${HEDDLE_LD} ${HEDDLE_NM} ${HEDDLE_OBJCOPY}
          ${goroutines_object} ${goroutines_parts}
  DEPENDS link-goroutines heddle_goroutine_objects heddle_base ${goroutines_parts}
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
target_include_directories(heddle_goroutines INTERFACE include)

# What the drivers need beside the libraries.
file(GLOB_RECURSE public_headers RELATIVE ${CMAKE_CURRENT_LIST_DIR} CONFIGURE_DEPENDS include/*.h)
foreach(file IN LISTS public_headers ITEMS goroutines.exports)
  configure_file(${file} ${HEDDLE_LIB_DIR}/${file} COPYONLY)
endforeach()
configure_file(goroutines/debug/heddle-gdb.py ${HEDDLE_LIB_DIR}/heddle-gdb.py COPYONLY)
