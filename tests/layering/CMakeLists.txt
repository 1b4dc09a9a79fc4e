find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

add_test(NAME layering.sources
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/layering.py ${PROJECT_SOURCE_DIR})
add_test(NAME layering.checker COMMAND Python3::Interpreter -B -m unittest test_layering
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
