find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

foreach(subject fetched installed old_systems shell)
  add_test(NAME install.${subject} COMMAND Python3::Interpreter -B -m unittest test_${subject}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(install.${subject} PROPERTIES LABELS tools TIMEOUT 600 ENVIRONMENT
    "HEDDLE_TEST_BUILD=${PROJECT_BINARY_DIR};HEDDLE_TEST_CLANG=${HEDDLE_LLVM_BIN}/clang")
endforeach()
# It compiles the whole of Heddle, on every core.
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
set_tests_properties(install.fetched PROPERTIES TIMEOUT 1200 PROCESSORS ${cores})
