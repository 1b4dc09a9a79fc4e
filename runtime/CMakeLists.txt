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
  libc/openmp.cc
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
  race_observer.cc
)
# glibc declares many parameters nonnull, yet programs pass null and get an error.
target_compile_options(heddle_libc PRIVATE -fno-delete-null-pointer-checks)
set_source_files_properties(libc/new_delete.cc libc/once.cc PROPERTIES COMPILE_OPTIONS -fexceptions)
set_source_files_properties(libc/libstdcxx.cc PROPERTIES COMPILE_OPTIONS -fno-access-control)
set_source_files_properties(libc/own_strings.cc PROPERTIES COMPILE_OPTIONS -fno-builtin)
set_property(SOURCE libc/openmp.cc PROPERTY COMPILE_DEFINITIONS HEDDLE_LLVM_BIN="${HEDDLE_LLVM_BIN}")
configure_file(libc/race-include/bits/c++config.h
               ${HEDDLE_LIB_DIR}/race-include/bits/c++config.h COPYONLY)

# Under __has_feature(thread_sanitizer), programs such as libuv surround syscall() with the hooks of
# this header. The interceptor of syscall() does their work, so they only have to exist.
execute_process(COMMAND ${HEDDLE_LLVM_BIN}/clang -print-resource-dir
                OUTPUT_VARIABLE resources OUTPUT_STRIP_TRAILING_WHITESPACE)
file(READ ${resources}/include/sanitizer/linux_syscall_hooks.h header)
string(REGEX MATCHALL "__sanitizer_syscall_(pre|post)_impl_[a-z0-9_]+" hooks "${header}")
list(REMOVE_DUPLICATES hooks)
list(TRANSFORM hooks REPLACE ".+" "[[gnu::weak, gnu::visibility(\"default\")]] void \\0() {}\n")
list(JOIN hooks "" hooks)
file(CONFIGURE OUTPUT system_call_hooks.cc CONTENT "extern \"C\" {\n${hooks}}\n")
target_sources(heddle_libc PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/system_call_hooks.cc)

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

include(Goroutines.cmake)
