# The files of the libc layer that the profilers need too. They are compiled for each runtime.
set(shared_sources
  interpose/libc/memory/allocator.cc
  interpose/libc/sync/barriers.cc
  interpose/libc/system/blocking_calls.cc
  interpose/libc/sync/conditions.cc
  interpose/libc/signals/deferral.cc
  interpose/core/interceptor.cc
  interpose/libc/sync/locks.cc
  interpose/start/start.cc
  interpose/libc/signals/handlers.cc
  interpose/libc/signals/masks.cc
  interpose/libc/system/system_calls.cc
  interpose/libc/threads/thread_table.cc
  interpose/libc/threads/threads.cc
  interpose/libc/process/unloading.cc
  interpose/core/x86_64/cpu.cc
  profile_interface.cc
  tracing.cc
)

heddle_embedded_library(heddle_libc
  ${shared_sources}
  interpose/core/address_lock.cc
  interpose/core/call.cc
  interpose/libc/descriptors/order.cc
  interpose/libc/threads/contexts.cc
  interpose/cxx/reference_counts.cc
  interpose/cxx/libcxx_futures.cc
  interpose/core/cxx_library.cc
  interpose/libc/descriptors/opening.cc
  interpose/libc/process/exec.cc
  interpose/libc/process/exit_handlers.cc
  interpose/libc/strings/formats.cc
  interpose/libc/descriptors/formatted.cc
  interpose/libraries/google_test.cc
  interpose/libc/signals/handler_checks.cc
  interpose/libc/process/loading.cc
  interpose/cxx/libstdcxx.cc
  interpose/libc/sync/lock_misuse.cc
  interpose/libc/memory/mappings.cc
  interpose/libc/strings/bytes.cc
  interpose/cxx/new_delete.cc
  interpose/libc/sync/once.cc
  interpose/libraries/openmp.cc
  interpose/libc/strings/own_strings.cc
  interpose/libc/system/queries.cc
  interpose/libc/signals/sending.cc
  interpose/libc/descriptors/streams.cc
  interpose/libc/strings/strings.cc
  interpose/libc/descriptors/transfers.cc
  interpose/libc/descriptors/polling.cc
  race_observer.cc
  shuffle/pause.cc
  shuffle/pauses.cc
)
heddle_embedded_library(heddle_profile_libc ${shared_sources})
heddle_embedded_library(heddle_start_in_program interpose/start/in_program.cc)
# In the archive, operator new would be what brings the runtime into every C++ program.
heddle_embedded_library(heddle_preload_libc interpose/cxx/new_delete.cc interpose/start/preloaded.cc)
foreach(layer heddle_profile_libc heddle_preload_libc)
  target_compile_definitions(${layer} PRIVATE HEDDLE_NO_RACE_ENGINE)
  target_compile_options(${layer} PRIVATE -ftls-model=initial-exec)
endforeach()
foreach(layer heddle_libc heddle_profile_libc heddle_preload_libc)
  target_include_directories(${layer} PRIVATE include)
  # glibc declares many parameters nonnull, yet programs pass null and get an error.
  target_compile_options(${layer} PRIVATE -fno-delete-null-pointer-checks)
endforeach()
set_source_files_properties(interpose/cxx/libcxx_futures.cc interpose/cxx/new_delete.cc interpose/libc/sync/once.cc
  PROPERTIES COMPILE_OPTIONS -fexceptions)
set_source_files_properties(interpose/cxx/libstdcxx.cc PROPERTIES COMPILE_OPTIONS -fno-access-control)
set_source_files_properties(interpose/libc/strings/own_strings.cc PROPERTIES COMPILE_OPTIONS -fno-builtin)
set_property(SOURCE interpose/libraries/openmp.cc PROPERTY COMPILE_DEFINITIONS HEDDLE_LLVM_BIN="${HEDDLE_LLVM_BIN}")
configure_file(interpose/cxx/race-include/bits/c++config.h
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
