# The goroutine runtime. A program takes it from libheddle.a, and only if it uses it. A shared
# library needs libheddle.so, which lies dormant in a program that has its own copy.

set(heddle_goroutine_sources
  debug/ancestry.cc
  debug/deadlock.cc
  debug/dump.cc
  debug/fatal_events.cc
  debug/profiling.cc
  debug/scheduler_trace.cc
  debug/traceback.cc
  debug/tracing.cc
  net/addresses.cc
  net/descriptor.cc
  net/poller.cc
  net/sockets.cc
  net/transfer.cc
  scheduler/binding.cc
  scheduler/cpu_count.cc
  scheduler/event.cc
  scheduler/gate.cc
  scheduler/goroutine.cc
  scheduler/lifecycle.cc
  scheduler/locals.cc
  scheduler/lock.cc
  scheduler/monitor.cc
  scheduler/objects.cc
  scheduler/own_strings.cc
  scheduler/park.cc
  scheduler/preemption.cc
  scheduler/process.cc
  scheduler/processor.cc
  scheduler/race.cc
  scheduler/run_queue.cc
  scheduler/search.cc
  scheduler/settings.cc
  scheduler/stacks.cc
  scheduler/thread_probe.cc
  scheduler/threads.cc
  scheduler/worker.cc
  scheduler/x86_64/switch.S
  shuffle/supervision.cc
  shuffle/turn_order.cc
  shuffle/turns.cc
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
  sync/wait_queue.cc
  time/alarm.cc
  time/timer_channel.cc
  time/timer_heap.cc
  time/timers.cc
)

heddle_embedded_library(heddle_goroutine_objects ${heddle_goroutine_sources})
target_include_directories(heddle_goroutine_objects PRIVATE include)
target_compile_options(heddle_goroutine_objects PRIVATE
  -ftls-model=initial-exec -fno-semantic-interposition -fasynchronous-unwind-tables)
set_source_files_properties(scheduler/own_strings.cc PROPERTIES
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
configure_file(debug/heddle-gdb.py ${HEDDLE_LIB_DIR}/heddle-gdb.py COPYONLY)
