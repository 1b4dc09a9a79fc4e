heddle_embedded_library(heddle_libc
  libc/address_lock.cc
  libc/allocator.cc
  libc/barriers.cc
  libc/call.cc
  libc/channels.cc
  libc/conditions.cc
  libc/contexts.cc
  libc/cxx_counts.cc
  libc/cxx_library.cc
  libc/deferred_signals.cc
  libc/descriptors.cc
  libc/formats.cc
  libc/formatted.cc
  libc/interceptor.cc
  libc/libraries.cc
  libc/libstdcxx.cc
  libc/locks.cc
  libc/mappings.cc
  libc/memory_functions.cc
  libc/new_delete.cc
  libc/once.cc
  libc/own_strings.cc
  libc/process.cc
  libc/results.cc
  libc/signal_handlers.cc
  libc/signal_senders.cc
  libc/streams.cc
  libc/strings.cc
  libc/thread_table.cc
  libc/threads.cc
  libc/transfers.cc
  libc/waits.cc
  libc/x86_64/cpu.cc
)
# glibc declares many parameters nonnull, yet programs pass null and get an error.
target_compile_options(heddle_libc PRIVATE -fno-delete-null-pointer-checks)
set_source_files_properties(libc/new_delete.cc libc/once.cc PROPERTIES COMPILE_OPTIONS -fexceptions)
set_source_files_properties(libc/libstdcxx.cc PROPERTIES COMPILE_OPTIONS -fno-access-control)
set_source_files_properties(libc/own_strings.cc PROPERTIES COMPILE_OPTIONS -fno-builtin)

# The whole runtime as one object, which the drivers link into the executable.
set(parts heddle_base heddle_racert heddle_report heddle_libc)
list(TRANSFORM parts REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)
set(outputs ${HEDDLE_LIB_DIR}/heddle-race.o ${HEDDLE_LIB_DIR}/heddle-race.exports)
find_program(HEDDLE_LD NAMES ld.bfd REQUIRED)
find_program(HEDDLE_NM NAMES nm REQUIRED)
find_program(HEDDLE_OBJCOPY NAMES objcopy REQUIRED)
add_custom_command(OUTPUT ${outputs}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/link-runtime ${HEDDLE_LD} ${HEDDLE_NM} ${HEDDLE_OBJCOPY}
          ${outputs} ${objects}
  DEPENDS link-runtime ${parts} ${objects}
  COMMENT "Linking the race runtime"
  COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(heddle_race ALL DEPENDS ${outputs})
