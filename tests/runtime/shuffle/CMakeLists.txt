heddle_race_binary(threads threads.c)
heddle_race_binary(goroutines goroutines.cc)
heddle_race_binary(goroutines_unchecked goroutines.cc ENGINE none)
add_custom_target(shuffle_programs ALL DEPENDS threads goroutines goroutines_unchecked)

find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
add_test(NAME shuffle COMMAND Python3::Interpreter -B -m unittest test_shuffle
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(shuffle PROPERTIES TIMEOUT 600 ENVIRONMENT PROGRAMS=${CMAKE_CURRENT_BINARY_DIR})

# For tests/bench/shuffle, and not part of the default build.
heddle_race_binary(threads_tsan threads.c ENGINE tsan)
heddle_race_binary(goroutines_tsan goroutines.cc ENGINE tsan)
add_custom_target(bench_shuffle DEPENDS threads_tsan goroutines_tsan)
add_dependencies(bench_shuffle shuffle_programs)
