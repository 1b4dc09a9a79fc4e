find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
find_program(HEDDLE_GO NAMES go HINTS /usr/lib/go-1.19/bin REQUIRED)

# heddle_traced_program(FILE SOURCE COMMAND compiler... [DEPENDS ...]): built as a user would.
function(heddle_traced_program file source)
  cmake_parse_arguments(arg "" "" "COMMAND;DEPENDS" ${ARGN})
  add_custom_command(OUTPUT ${file}
    COMMAND ${arg_COMMAND} -std=c++20 -g -pthread -Wall -Wextra -MD -MF ${file}.d
            ${CMAKE_CURRENT_SOURCE_DIR}/programs/${source} -o ${file}
    DEPENDS programs/${source} ${arg_DEPENDS}
    DEPFILE ${file}.d
    VERBATIM)
endfunction()

set(driver ${HEDDLE_BIN_DIR}/heddle-c++)
set(race_parts heddle_cxx heddle_goroutines heddle_race ${HEDDLE_LIB_DIR}/heddle-race.o)
heddle_traced_program(threads threads.cc COMMAND g++ -O1 -fomit-frame-pointer)
heddle_traced_program(threads.race threads.cc COMMAND ${driver} -race DEPENDS ${race_parts})
heddle_traced_program(goroutines goroutines.cc COMMAND ${driver} -O1
                      DEPENDS heddle_cxx heddle_goroutines heddle_profile)
heddle_traced_program(goroutines.race goroutines.cc COMMAND ${driver} -race DEPENDS ${race_parts})
add_custom_command(OUTPUT requests
  COMMAND ${HEDDLE_GO} build -o requests ${CMAKE_CURRENT_SOURCE_DIR}/programs/requests.go
  DEPENDS programs/requests.go
  VERBATIM)

# The reader once more, with sanitizers, as one unit.
get_target_property(sources heddle_trace_view SOURCES)
list(FILTER sources INCLUDE REGEX "\\.cc$")
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR}/trace/)
add_executable(fuzz_trace_reader fuzz_reader.cc ${sources} $<TARGET_OBJECTS:heddle_base>)
set_target_properties(fuzz_trace_reader PROPERTIES
  UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 EXPORT_COMPILE_COMMANDS OFF)
set(sanitizers -fsanitize=fuzzer,address,undefined)
target_compile_options(fuzz_trace_reader PRIVATE -O0 ${sanitizers} -fno-sanitize-recover=all)
target_link_options(fuzz_trace_reader PRIVATE ${sanitizers})

add_custom_target(trace_programs ALL DEPENDS threads threads.race goroutines goroutines.race requests)
add_dependencies(trace_programs heddle_toolchain)

foreach(subject example goroutines http threads views)
  add_test(NAME trace.${subject} COMMAND Python3::Interpreter -B -m unittest test_${subject}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(trace.${subject} PROPERTIES TIMEOUT 600
    ENVIRONMENT "HEDDLE_TEST_BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/pprof")
endforeach()
