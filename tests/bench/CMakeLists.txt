# The targets that ./run builds: bench_NAME makes NAME.native, NAME.tsan and NAME.race. They are not
# part of the default build.

function(heddle_bench_binary name flavour)
  cmake_parse_arguments(arg "" "" "COMPILER;COMPILE_DEPENDS;LINK_DEPENDS" ${ARGN})
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/workloads/${name}.cc)
  set(file ${name}.${flavour})
  add_custom_command(OUTPUT ${file}.o
    COMMAND ${arg_COMPILER} -std=c++20 -O2 -gline-tables-only -DNDEBUG -pthread
            -MD -MF ${file}.d -c ${source} -o ${file}.o
    DEPENDS ${source} ${arg_COMPILE_DEPENDS}
    DEPFILE ${file}.d
    VERBATIM)
  add_custom_command(OUTPUT ${file}
    COMMAND ${arg_COMPILER} -pthread ${file}.o -o ${file}
    DEPENDS ${file}.o ${arg_LINK_DEPENDS}
    VERBATIM)
endfunction()

file(GLOB workloads CONFIGURE_DEPENDS workloads/*.cc)
foreach(workload IN LISTS workloads)
  cmake_path(GET workload STEM name)
  heddle_bench_binary(${name} native COMPILER ${HEDDLE_LLVM_BIN}/clang++)
  heddle_bench_binary(${name} tsan COMPILER ${HEDDLE_LLVM_BIN}/clang++ -fsanitize=thread)
  heddle_bench_binary(${name} race COMPILER ${HEDDLE_BIN_DIR}/heddle-c++ -race
    COMPILE_DEPENDS heddle_cxx LINK_DEPENDS heddle_race ${HEDDLE_LIB_DIR}/heddle-race.o)
  add_custom_target(native_${name} DEPENDS ${name}.native)
  add_custom_target(bench_${name} DEPENDS ${name}.tsan ${name}.race)
  add_dependencies(bench_${name} native_${name})
endforeach()

add_subdirectory(goroutines)
add_subdirectory(libraries)
add_subdirectory(scaling)
add_subdirectory(profiling)
add_subdirectory(trace)
