heddle_unit_test(goroutine_test
  SOURCES channel_test.cc cpu_count_test.cc net_test.cc scheduler_test.cc sync_test.cc
          ${PROJECT_SOURCE_DIR}/runtime/goroutines/scheduler/support/cpu_count.cc
  LIBRARIES heddle_goroutines heddle_base)
# GoogleTest's macros are slow to optimise. The test of thread-local state needs the optimiser.
target_compile_options(goroutine_test PRIVATE -O0)
set_source_files_properties(scheduler_test.cc PROPERTIES
  COMPILE_OPTIONS "-O1;-fpass-plugin=$<TARGET_FILE:heddle_migration>")
add_dependencies(goroutine_test heddle_migration)

set(driver ${HEDDLE_BIN_DIR}/heddle-c++)

# ---- Errors, dumps, settings and exit

heddle_race_binary(libuser.so library.cc ENGINE none FLAGS -fPIC LINK_FLAGS -shared
                   DEPENDS heddle_goroutines_shared)
set(library LINK_FLAGS ${CMAKE_CURRENT_BINARY_DIR}/libuser.so DEPENDS libuser.so)
heddle_program_test(goroutine_process process.cc ENGINE none ${library} CASES "^[^r]")
# The second program shares the first one's library, which must not be built twice at once.
heddle_program_test(goroutine_process_race process.cc FLAGS -stdlib=libc++ ${library}
                    CASES "^race|^deadlock$|library|quit|overflow$|exit|destructor|uncaught")
add_dependencies(program_goroutine_process_race program_goroutine_process)

add_test(NAME goroutine_gdb
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-gdb ${HEDDLE_FILECHECK} ${HEDDLE_LIB_DIR}/heddle-gdb.py
          ${CMAKE_CURRENT_BINARY_DIR}/goroutine_process)

# ---- The check for leaks in GoogleTest

heddle_race_binary(leak_check leak_check.cc ENGINE none FLAGS -O0
                   LINK_FLAGS $<TARGET_FILE:GTest::gtest_main> $<TARGET_FILE:GTest::gtest>)
add_custom_target(program_leak_check ALL DEPENDS leak_check)
add_test(NAME goroutine_leak_check
  COMMAND sh -c [["$0" --gtest_color=no | "$1" "$2"]] ${CMAKE_CURRENT_BINARY_DIR}/leak_check
          ${HEDDLE_FILECHECK} ${CMAKE_CURRENT_SOURCE_DIR}/leak_check.cc)

# ---- The happens-before table, on both engines

heddle_race_binary(edges_heddle edges.cc)
heddle_race_binary(edges_tsan edges.cc ENGINE tsan FLAGS -O0)
foreach(processors 1 2 8)
  foreach(engine heddle tsan)
    add_test(NAME goroutine_edges.${engine}.${processors}
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run-pairs ${CMAKE_CURRENT_BINARY_DIR}/edges_${engine})
    set_tests_properties(goroutine_edges.${engine}.${processors} PROPERTIES
      TIMEOUT 600 ENVIRONMENT HEDDLE_MAXPROCS=${processors})
  endforeach()
endforeach()

# ---- The stress, under -race and built by g++, which shows that a program needs no Clang

find_program(HEDDLE_GXX NAMES g++ REQUIRED)
add_custom_command(OUTPUT stress
  COMMAND ${HEDDLE_GXX} -std=c++20 -O1 -g1 -Wall -Wextra $<$<BOOL:${HEDDLE_WERROR}>:-Werror>
          -I${PROJECT_SOURCE_DIR}/runtime/include ${CMAKE_CURRENT_SOURCE_DIR}/stress.cc
          $<TARGET_FILE:heddle_goroutines> -o stress
  DEPENDS stress.cc heddle_goroutines
  COMMAND_EXPAND_LISTS VERBATIM)
heddle_race_binary(stress_race stress.cc)
add_test(NAME goroutine_stress.plain COMMAND ${CMAKE_CURRENT_BINARY_DIR}/stress 6 1)
add_test(NAME goroutine_stress.race COMMAND ${CMAKE_CURRENT_BINARY_DIR}/stress_race 3 2)

# ---- The example

file(GLOB example CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/key_value/*)
set(example_sources ${example})
list(FILTER example_sources INCLUDE REGEX "\\.cc$")
add_custom_command(OUTPUT key_value
  COMMAND ${driver} -race -std=c++20 -O1 -g1 -fdebug-info-for-profiling -Wall -Wextra $<$<BOOL:${HEDDLE_WERROR}>:-Werror>
          ${example_sources} -lhttp_parser -o key_value
  DEPENDS ${example} heddle_cxx heddle_race ${HEDDLE_LIB_DIR}/heddle-race.o heddle_goroutines
  COMMAND_EXPAND_LISTS VERBATIM)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
add_test(NAME goroutine_example COMMAND Python3::Interpreter -B -m unittest test_key_value
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(goroutine_example PROPERTIES
  TIMEOUT 300 ENVIRONMENT KEY_VALUE=${CMAKE_CURRENT_BINARY_DIR}/key_value)

add_custom_target(goroutine_programs ALL
  DEPENDS edges_heddle edges_tsan stress stress_race key_value)
