# Tests that are whole programs, built by Heddle's own drivers. cases.h shows how to write one.

find_program(HEDDLE_FILECHECK NAMES FileCheck FileCheck-${HEDDLE_LLVM_MAJOR}
             HINTS ${HEDDLE_LLVM_BIN} REQUIRED)
option(HEDDLE_TEST_LLVM_LIBRARIES "Build and run the tests that need libc++ or libomp" ON)

# heddle_race_binary(FILE SOURCE [OBJECT_OF file] [FLAGS flag...] [LINK_FLAGS flag...]
#                    [DEPENDS file...] [ENGINE heddle|tsan|none])
#
# Builds FILE, in the current binary folder, with -race. Compiling is a step of its own, so that a
# change to the runtime only links again. OBJECT_OF reuses the object of an earlier binary.
function(heddle_race_binary file source)
  cmake_parse_arguments(arg "" "OBJECT_OF;ENGINE" "FLAGS;LINK_FLAGS;DEPENDS" ${ARGN})
  set(race -race)
  if(arg_ENGINE)
    string(REPLACE "-race=none" "" race -race=${arg_ENGINE})
  endif()
  cmake_path(ABSOLUTE_PATH source)
  if(source MATCHES "\\.c$")
    set(driver ${HEDDLE_BIN_DIR}/heddle-cc)
    set(language -std=gnu17 -D_GNU_SOURCE)
  else()
    set(driver ${HEDDLE_BIN_DIR}/heddle-c++)
    set(language -std=c++20)
    list(APPEND arg_DEPENDS heddle_goroutines heddle_profile)
  endif()

  if(arg_OBJECT_OF)
    set(object ${arg_OBJECT_OF}.o)
  else()
    set(object ${file}.o)
    add_custom_command(OUTPUT ${object}
      COMMAND ${driver} ${race} ${language} -O1 -g -Wall -Wextra $<$<BOOL:${HEDDLE_WERROR}>:-Werror>
              -I${PROJECT_SOURCE_DIR} ${arg_FLAGS} -MD -MF ${object}.d -c ${source} -o ${object}
      DEPENDS ${source} ${driver} heddle_pass heddle_migration
      DEPFILE ${object}.d
      COMMAND_EXPAND_LISTS VERBATIM)
  endif()
  add_custom_command(OUTPUT ${file}
    COMMAND ${driver} ${race} -pthread ${arg_FLAGS} ${object} ${arg_LINK_FLAGS} -o ${file}
    DEPENDS ${object} heddle_race ${HEDDLE_LIB_DIR}/heddle-race.o ${arg_DEPENDS}
    VERBATIM)
endfunction()

# heddle_program_test(NAME SOURCE [CASES regex] [any argument of heddle_race_binary])
#
# Builds the target program_NAME and adds the test NAME.CASE for each case in SOURCE. If the
# program needs a library that this build goes without, CTest lists the test NAME as disabled.
function(heddle_program_test name source)
  cmake_parse_arguments(arg "" "CASES" "" ${ARGN})
  cmake_path(ABSOLUTE_PATH source)
  heddle_race_binary(${name} ${source} ${arg_UNPARSED_ARGUMENTS})
  if(NOT HEDDLE_TEST_LLVM_LIBRARIES AND "${ARGN}" MATCHES "-stdlib=libc\\+\\+|-fopenmp")
    add_custom_target(program_${name} DEPENDS ${name})
    add_test(NAME ${name} COMMAND false)
    set_tests_properties(${name} PROPERTIES DISABLED ON)
    return()
  endif()
  add_custom_target(program_${name} ALL DEPENDS ${name})

  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  file(STRINGS ${source} lines REGEX "^CASE\\(")
  string(REGEX MATCHALL "CASE\\([a-z0-9_]+" cases "${lines}")
  list(TRANSFORM cases REPLACE "CASE\\(" "")
  if(arg_CASES)
    list(FILTER cases INCLUDE REGEX "${arg_CASES}")
  endif()
  if(NOT cases)
    message(FATAL_ERROR "${source} has no case for ${name}")
  endif()
  foreach(case IN LISTS cases)
    add_test(NAME ${name}.${case}
      COMMAND ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/run-case ${HEDDLE_FILECHECK} ${source}
              ${CMAKE_CURRENT_BINARY_DIR}/${name} ${case})
    set_tests_properties(${name}.${case} PROPERTIES TIMEOUT 60 SKIP_RETURN_CODE 77)
  endforeach()
endfunction()
