set(programs threads.c goroutines.cc untuned_threads.c untuned_goroutines.cc)
foreach(source IN LISTS programs)
  cmake_path(GET source STEM name)
  heddle_race_binary(${name} ${source})
  heddle_race_binary(${name}_tsan ${source} ENGINE tsan)
endforeach()
list(TRANSFORM programs REPLACE "\\..*" "")
heddle_race_binary(goroutines_unchecked goroutines.cc ENGINE none)
add_custom_target(shuffle_programs ALL DEPENDS ${programs} goroutines_unchecked)

find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
add_test(NAME shuffle COMMAND Python3::Interpreter -B -m unittest test_shuffle
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(shuffle PROPERTIES TIMEOUT 600 ENVIRONMENT PROGRAMS=${CMAKE_CURRENT_BINARY_DIR})

# For tests/bench/shuffle, and not part of the default build.
list(TRANSFORM programs APPEND _tsan)
add_custom_target(bench_shuffle DEPENDS ${programs})
add_dependencies(bench_shuffle shuffle_programs)
