heddle_unit_test(goroutine_test
  SOURCES channel_test.cc cpu_count_test.cc net_test.cc scheduler_test.cc sync_test.cc
          ${PROJECT_SOURCE_DIR}/runtime/scheduler/cpu_count.cc
  LIBRARIES heddle_goroutines heddle_base)
# GoogleTest's macros are slow to optimise. The test of thread-local state needs the optimiser.
target_compile_options(goroutine_test PRIVATE -O0)
set_source_files_properties(scheduler_test.cc PROPERTIES
  COMPILE_OPTIONS "-O1;-fpass-plugin=$<TARGET_FILE:heddle_migration>")
add_dependencies(goroutine_test heddle_migration)
