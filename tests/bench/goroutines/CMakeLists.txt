# The target that ./run builds. It is not part of the default build.

function(heddle_goroutine_benchmark file source)
  add_custom_command(OUTPUT ${file}
    COMMAND ${HEDDLE_BIN_DIR}/heddle-c++ -std=c++20 -O2 ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${ARGN}
            -o ${file}
    DEPENDS ${source} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/benchmark.h heddle_cxx heddle_goroutines heddle_race
            ${HEDDLE_LIB_DIR}/heddle-race.o
    VERBATIM)
endfunction()

heddle_goroutine_benchmark(heddle heddle.cc)
heddle_goroutine_benchmark(heddle.race heddle.cc -race)
heddle_goroutine_benchmark(fiber fiber.cc -lboost_fiber -lboost_context)
heddle_goroutine_benchmark(echo_client echo_client.cc)

set(HEDDLE_GO /usr/lib/go-1.19/bin/go CACHE FILEPATH "The Go that the benchmarks compare with")
add_custom_command(OUTPUT go go.race
  COMMAND ${HEDDLE_GO} build -o go ${CMAKE_CURRENT_SOURCE_DIR}/main.go
  COMMAND ${HEDDLE_GO} build -race -o go.race ${CMAKE_CURRENT_SOURCE_DIR}/main.go
  DEPENDS main.go
  VERBATIM)

add_custom_target(bench_goroutines DEPENDS heddle heddle.race fiber echo_client go go.race)
