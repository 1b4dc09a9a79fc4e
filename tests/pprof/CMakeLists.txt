find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

# heddle_profiled_program(FILE SOURCE COMMAND compiler... [LIBRARIES ...] [DEPENDS ...]):
# built as a user would.
function(heddle_profiled_program file source)
  cmake_parse_arguments(arg "" "" "COMMAND;LIBRARIES;DEPENDS" ${ARGN})
  add_custom_command(OUTPUT ${file}
    COMMAND ${arg_COMMAND} -std=c++20 -O1 -g1 -fomit-frame-pointer -pthread -Wl,--build-id
            -MD -MF ${file}.d ${CMAKE_CURRENT_SOURCE_DIR}/programs/${source} ${arg_LIBRARIES} -o ${file}
    DEPENDS programs/${source} ${arg_DEPENDS}
    DEPFILE ${file}.d
    VERBATIM)
  add_custom_target(pprof_${file} ALL DEPENDS ${file})
endfunction()

set(driver ${HEDDLE_BIN_DIR}/heddle-c++ -fdebug-info-for-profiling)
set(race_parts heddle_cxx heddle_goroutines heddle_race ${HEDDLE_LIB_DIR}/heddle-race.o)
heddle_profiled_program(known known.cc COMMAND g++ -g)
heddle_profiled_program(soak soak.cc COMMAND g++)
heddle_profiled_program(library_locks library_locks.cc
                        COMMAND g++ ${HEDDLE_GLIB_FLAGS} ${HEDDLE_QT_FLAGS}
                        LIBRARIES -lglib-2.0 -labsl_synchronization -lQt6Core -lgomp)
heddle_profiled_program(plugin.so plugin.cc COMMAND g++ -shared -fPIC)
heddle_profiled_program(api api.cc COMMAND ${driver} DEPENDS heddle_cxx heddle_goroutines heddle_profile)
heddle_profiled_program(known.race known.cc COMMAND ${driver} -race DEPENDS ${race_parts})
heddle_profiled_program(api.race api.cc COMMAND ${driver} -race DEPENDS ${race_parts})
heddle_profiled_program(soak.race soak.cc COMMAND ${driver} -race DEPENDS ${race_parts})
foreach(program api known.race api.race soak.race)
  add_dependencies(pprof_${program} heddle_toolchain)
endforeach()

# The reader once more, with sanitizers, as one unit.
get_target_property(sources heddle_profile_view SOURCES)
list(FILTER sources INCLUDE REGEX "\\.cc$")
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR}/pprof/)
add_executable(fuzz_reader fuzz_reader.cc ${sources} $<TARGET_OBJECTS:heddle_base>)
set_target_properties(fuzz_reader PROPERTIES UNITY_BUILD ON EXPORT_COMPILE_COMMANDS OFF)
target_include_directories(fuzz_reader PRIVATE ${PROJECT_BINARY_DIR} ${HEDDLE_PROTOZERO})
target_compile_options(fuzz_reader PRIVATE -O0 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_link_options(fuzz_reader PRIVATE -fsanitize=fuzzer,address,undefined)
target_link_libraries(fuzz_reader PRIVATE ${HEDDLE_ZLIB})

foreach(subject api command cpu events http views)
  add_test(NAME pprof.${subject} COMMAND Python3::Interpreter -B -m unittest test_${subject}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(pprof.${subject} PROPERTIES TIMEOUT 600
    ENVIRONMENT HEDDLE_TEST_BUILD=${PROJECT_BINARY_DIR})
endforeach()
