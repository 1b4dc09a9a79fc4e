find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

foreach(subject build_systems command compiling examples goroutines libraries linking refusals
                scripts ctest_project saved_runs test_runs)
  add_test(NAME cli.${subject} COMMAND Python3::Interpreter -B -m unittest test_${subject}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(cli.${subject} PROPERTIES LABELS tools TIMEOUT 600 ENVIRONMENT
    "HEDDLE_TEST_BUILD=${PROJECT_BINARY_DIR};HEDDLE_TEST_CLANG=${HEDDLE_LLVM_BIN}/clang")
endforeach()
# These two try the whole toolchain, so the checked build runs them too.
set_tests_properties(cli.examples cli.linking PROPERTIES LABELS "")

heddle_unit_test(fingerprint_test SOURCES fingerprint_test.cc LIBRARIES heddle_cli_test heddle_base)
