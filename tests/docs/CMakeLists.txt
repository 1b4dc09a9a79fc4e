find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

foreach(subject references tutorial)
  add_test(NAME docs.${subject} COMMAND Python3::Interpreter -B -m unittest test_${subject}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(docs.${subject} PROPERTIES LABELS tools TIMEOUT 600
    ENVIRONMENT "HEDDLE_TEST_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
