# The files of the libc layer that the profilers need too. They are compiled for each runtime.
set(shared_sources
  libc/allocator.cc
  libc/barriers.cc
  libc/blocking_calls.cc
  libc/conditions.cc
  libc/deferred_signals.cc
  libc/interceptor.cc
  libc/locks.cc
  libc/process.cc
  libc/signal_handlers.cc
  libc/signal_masks.cc
  libc/system_calls.cc
  libc/thread_table.cc
  libc/threads.cc
  libc/unloading.cc
  libc/x86_64/cpu.cc
  profile_interface.cc
  tracing.cc
)

heddle_embedded_library(heddle_libc
  ${shared_sources}
  libc/address_lock.cc
  libc/call.cc
  libc/channels.cc
  libc/contexts.cc
  libc/cxx_counts.cc
  libc/cxx_futures.cc
  libc/cxx_library.cc
  libc/descriptors.cc
  libc/exec.cc
  libc/exit_handlers.cc
  libc/formats.cc
  libc/formatted.cc
  libc/google_test.cc
  libc/handler_checks.cc
  libc/libraries.cc
  libc/libstdcxx.cc
  libc/lock_checks.cc
  libc/mappings.cc
  libc/memory_functions.cc
  libc/new_delete.cc
  libc/once.cc
  libc/openmp.cc
  libc/own_strings.cc
  libc/results.cc
  libc/signal_senders.cc
  libc/streams.cc
  libc/strings.cc
  libc/transfers.cc
  libc/waits.cc
  race_observer.cc
  shuffle/pause.cc
  shuffle/pauses.cc
)
heddle_embedded_library(heddle_profile_libc ${shared_sources})
heddle_embedded_library(heddle_start_in_program libc/start_in_program.cc)
# In the archive, operator new would be what brings the runtime into every C++ program.
heddle_embedded_library(heddle_preload_libc libc/new_delete.cc libc/start_preloaded.cc)
foreach(layer heddle_profile_libc heddle_preload_libc)
  target_compile_definitions(${layer} PRIVATE HEDDLE_NO_RACE_ENGINE)
  target_compile_options(${layer} PRIVATE -ftls-model=initial-exec)
endforeach()
foreach(layer heddle_libc heddle_profile_libc heddle_preload_libc)
  target_include_directories(${layer} PRIVATE include)
  # glibc declares many parameters nonnull, yet programs pass null and get an error.
  target_compile_options(${layer} PRIVATE -fno-delete-null-pointer-checks)
endforeach()
set_source_files_properties(libc/cxx_futures.cc libc/new_delete.cc libc/once.cc
  PROPERTIES COMPILE_OPTIONS -fexceptions)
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

find_program(HEDDLE_LD NAMES ld.bfd REQUIRED)
find_program(HEDDLE_NM NAMES nm REQUIRED)
find_program(HEDDLE_OBJCOPY NAMES objcopy REQUIRED)

# heddle_runtime(TARGET STEM PART...): a whole runtime as STEM.o, with its interface in STEM.exports.
function(heddle_runtime target stem)
  set(parts heddle_base heddle_profiler heddle_tracer ${ARGN})
  list(TRANSFORM parts REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)
  add_custom_command(OUTPUT ${stem}.o ${stem}.exports
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/link-runtime ${HEDDLE_LD} ${HEDDLE_NM} ${HEDDLE_OBJCOPY}
            ${stem}.o ${stem}.exports ${objects} ${HEDDLE_ZLIB} ${HEDDLE_HTTP_PARSER}
    DEPENDS link-runtime ${parts} ${objects}
    COMMAND_EXPAND_LISTS VERBATIM)
  add_custom_target(${target} ALL DEPENDS ${stem}.o ${stem}.exports)
endfunction()

# The drivers link this into every executable of a race build.
heddle_runtime(heddle_race ${HEDDLE_LIB_DIR}/heddle-race
  heddle_racert heddle_report heddle_libc heddle_start_in_program)

# Any other program takes this from the archive if it uses <heddle/pprof.h>.
set(stem ${CMAKE_CURRENT_BINARY_DIR}/heddle-profile)
heddle_runtime(heddle_profile_object ${stem} heddle_profile_libc heddle_start_in_program)
add_library(heddle_profile STATIC ${stem}.o)
add_dependencies(heddle_profile heddle_profile_object)

# `heddle profile` preloads one of these. The program supplies the C++ library, if it needs one.
set(stem ${CMAKE_CURRENT_BINARY_DIR}/heddle-preload)
heddle_runtime(heddle_preload_object ${stem} heddle_profile_libc heddle_preload_libc)
foreach(library heddle_preload heddle_preload_cpu)
  add_library(${library} MODULE ${stem}.o)
  add_dependencies(${library} heddle_preload_object)
  target_link_options(${library} PRIVATE -Wl,-z,now,-z,nodelete,--as-needed)
endforeach()
set(cpu_only ${CMAKE_CURRENT_SOURCE_DIR}/cpu_only.version)
target_link_options(heddle_preload_cpu PRIVATE "SHELL:-Xlinker '--version-script=${cpu_only}'")
set_target_properties(heddle_preload_cpu PROPERTIES LINK_DEPENDS ${cpu_only})

foreach(library heddle_profile heddle_preload heddle_preload_cpu)
  string(REPLACE _ - name ${library})
  set_target_properties(${library} PROPERTIES OUTPUT_NAME ${name} LINKER_LANGUAGE C
    ARCHIVE_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR} LIBRARY_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR})
endforeach()

include(Goroutines.cmake)
