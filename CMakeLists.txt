cmake_minimum_required(VERSION 3.25)

include(cmake/SelectClang.cmake)
project(Heddle VERSION 0.1.0 LANGUAGES C CXX ASM)
include(cmake/Settings.cmake)

add_subdirectory(base)
add_subdirectory(racert)
add_subdirectory(pprof)
add_subdirectory(llvm-pass)
add_subdirectory(runtime)
add_subdirectory(cli)

if(HEDDLE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
