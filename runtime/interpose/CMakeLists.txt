# The interceptors, in groups from which ../CMakeLists.txt links each runtime.

function(heddle_interceptors name)
  heddle_runtime_part(${name} ${ARGN})
  # glibc declares many parameters nonnull, yet programs pass null and get an error.
  target_compile_options(${name} PRIVATE -fno-delete-null-pointer-checks)
endfunction()

# What the profilers need, and a race build too.
heddle_interceptors(heddle_common_interceptors
  core/dynamic_section.cc
  core/interceptor.cc
  core/loaded_libraries.cc
  core/model.cc
  core/process.cc
  core/x86_64/cpu.cc
  libc/memory/allocator.cc
  libc/process/exit.cc
  libc/process/fork.cc
  libc/process/unloading.cc
  libc/signals/deferral.cc
  libc/signals/handlers.cc
  libc/signals/masks.cc
  libc/sync/barriers.cc
  libc/sync/conditions.cc
  libc/sync/locks.cc
  libc/sync/semaphores.cc
  libc/system/blocking_calls.cc
  libc/system/system_calls.cc
  libc/threads/thread_table.cc
  libc/threads/threads.cc
  libraries/abseil.cc
  libraries/glib.cc
  libraries/gomp_locks.cc
  libraries/qt_locks.cc
  prebuilt/patching.cc
  prebuilt/replacement.cc
  start/start.cc
)

heddle_interceptors(heddle_race_interceptors
  core/address_lock.cc
  core/call.cc
  core/cxx_library.cc
  cxx/libcxx_call_once.cc
  cxx/libcxx_futures.cc
  cxx/libcxx_streams.cc
  cxx/libstdcxx.cc
  cxx/local_statics.cc
  cxx/reference_counts.cc
  cxx/stream_buffers.cc
  libc/descriptors/formatted.cc
  libc/descriptors/opening.cc
  libc/descriptors/order.cc
  libc/descriptors/polling.cc
  libc/descriptors/streams.cc
  libc/descriptors/transfers.cc
  libc/descriptors/uses.cc
  libc/memory/mappings.cc
  libc/memory/observers_heap.cc
  libc/process/exec.cc
  libc/process/exit_handlers.cc
  libc/process/loading.cc
  libc/process/sandboxes.cc
  libc/signals/crashes.cc
  libc/signals/handler_checks.cc
  libc/signals/sending.cc
  libc/strings/bytes.cc
  libc/strings/conversions.cc
  libc/strings/formats.cc
  libc/strings/numbers.cc
  libc/strings/strings.cc
  libc/sync/kernel_objects.cc
  libc/sync/lock_misuse.cc
  libc/sync/once.cc
  libc/system/lookups.cc
  libc/system/queries.cc
  libc/system/results.cc
  libc/system/system_call_events.cc
  libc/system/time.cc
  libc/threads/contexts.cc
  libraries/boost_context.cc
  libraries/boost_fiber.cc
  libraries/gomp.cc
  libraries/google_test.cc
  libraries/io_uring.cc
  libraries/openmp.cc
  libraries/openssl.cc
  libraries/qt.cc
  libraries/sqlite.cc
  libraries/tbb.cc
  libraries/tbb_allocator.cc
  prebuilt/library.cc
  prebuilt/survey.cc
  prebuilt/virtuals.cc
  prebuilt/x86_64/instructions.cc
)

heddle_interceptors(heddle_new_delete cxx/new_delete.cc)
heddle_interceptors(heddle_passed_calls libc/system/passed_calls.cc)
heddle_interceptors(heddle_start_in_program start/in_program.cc)
heddle_interceptors(heddle_start_preloaded start/preloaded.cc)

# The optimiser must not see what these do, or it would call them from themselves.
heddle_embedded_library(heddle_own_strings libc/strings/own_strings.cc)
target_compile_options(heddle_own_strings PRIVATE -fno-builtin)

set_source_files_properties(
  cxx/libcxx_call_once.cc cxx/libcxx_futures.cc cxx/new_delete.cc libc/sync/once.cc
  libraries/qt.cc libraries/tbb.cc
  PROPERTIES COMPILE_OPTIONS -fexceptions)
# If a replacement left no frame, the library's tail call of free would seem to be the program's.
set_property(SOURCE libraries/gomp.cc libraries/tbb_allocator.cc
             APPEND PROPERTY COMPILE_OPTIONS -fno-optimize-sibling-calls)
set_source_files_properties(cxx/libstdcxx.cc PROPERTIES COMPILE_OPTIONS -fno-access-control)
set_property(SOURCE libraries/openmp.cc
             PROPERTY COMPILE_DEFINITIONS HEDDLE_LLVM_BIN="${HEDDLE_LLVM_BIN}")
configure_file(cxx/race-include/bits/c++config.h
               ${HEDDLE_LIB_DIR}/race-include/bits/c++config.h COPYONLY)

# See libc/system/system_call_hooks.h.
execute_process(COMMAND ${HEDDLE_LLVM_BIN}/clang -print-resource-dir
                OUTPUT_VARIABLE resources OUTPUT_STRIP_TRAILING_WHITESPACE)
file(READ ${resources}/include/sanitizer/linux_syscall_hooks.h header)
string(REGEX MATCHALL "__sanitizer_syscall_pre_impl_[a-z0-9_]+" hooks "${header}")
list(REMOVE_DUPLICATES hooks)
list(TRANSFORM hooks REPLACE "__sanitizer_syscall_pre_impl_(.+)"
     "#ifdef SYS_\\1\nHEDDLE_SYSTEM_CALL_HOOKS(\\1, SYS_\\1)\n#else\nHEDDLE_EMPTY_HOOKS(\\1)\n#endif\n")
list(JOIN hooks "" hooks)
file(CONFIGURE OUTPUT system_call_hooks.cc
     CONTENT "#include \"runtime/interpose/libc/system/system_call_hooks.h\"\n${hooks}")
target_sources(heddle_race_interceptors PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/system_call_hooks.cc)
