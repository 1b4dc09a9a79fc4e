# The target that ./run builds. It is not part of the default build.

set(driver ${HEDDLE_BIN_DIR}/heddle-c++ -std=c++20 -O2 -g)
set(parts heddle_cxx heddle_goroutines heddle_profile)
file(GLOB example ${PROJECT_SOURCE_DIR}/examples/key_value/*.cc)
add_custom_command(OUTPUT heddle
  COMMAND ${driver} ${CMAKE_CURRENT_SOURCE_DIR}/events.cc -o heddle
  DEPENDS events.cc ${parts}
  VERBATIM)
add_custom_command(OUTPUT key_value
  COMMAND ${driver} ${example} -lhttp_parser -o key_value
  DEPENDS ${example} ${parts}
  VERBATIM)
add_custom_command(OUTPUT go
  COMMAND ${HEDDLE_GO} build -o go ${CMAKE_CURRENT_SOURCE_DIR}/events.go
  DEPENDS events.go
  VERBATIM)

add_custom_target(bench_trace DEPENDS heddle key_value go)
add_dependencies(bench_trace heddle_toolchain)
