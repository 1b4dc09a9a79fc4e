cmake_minimum_required(VERSION 3.25)

include(cmake/SelectClang.cmake)
project(Heddle VERSION 0.1.0 LANGUAGES NONE
  DESCRIPTION "Go's race detector, profiles and traces for C and C++")
if(NOT PROJECT_IS_TOP_LEVEL)
  include(cmake/Subproject.cmake)
  return()
endif()
include(cmake/Settings.cmake)

add_subdirectory(base)
add_subdirectory(racert)
add_subdirectory(pprof)
add_subdirectory(trace)
add_subdirectory(llvm-pass)
add_subdirectory(runtime)
add_subdirectory(cli)

include(cmake/Install.cmake)
include(cmake/Debian.cmake)

if(HEDDLE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

if(HEDDLE_LINT)
  include(cmake/Lint.cmake)
endif()
