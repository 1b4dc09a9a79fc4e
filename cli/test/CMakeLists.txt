find_library(HEDDLE_LIBDW dw REQUIRED)
find_library(HEDDLE_LIBELF elf REQUIRED)

add_library(heddle_cli_test STATIC
  collector.cc
  command.cc
  ctest_logs.cc
  fingerprint.cc
  journal.cc
  process_tree.cc
  sources.cc
  stack_dump.cc
  supervisor.cc
)
# Stacks at a timeout look like those of a report.
target_link_libraries(heddle_cli_test PRIVATE heddle_cli_report heddle_report ${HEDDLE_LIBDW}
  ${HEDDLE_LIBELF})
