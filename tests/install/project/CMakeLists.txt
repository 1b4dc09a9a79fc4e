# A project that uses Heddle: fetched if HEDDLE_URL is set, and otherwise installed.
cmake_minimum_required(VERSION 3.25)
project(User C CXX)
option(RACE "Check for data races" ON)

if(HEDDLE_URL)
  include(FetchContent)
  FetchContent_Declare(Heddle GIT_REPOSITORY ${HEDDLE_URL} GIT_TAG main)
  FetchContent_MakeAvailable(Heddle)
else()
  find_package(Heddle 0.1 REQUIRED)
endif()

add_library(counter STATIC counter.c)
add_executable(threads threads.c)
target_link_libraries(threads counter)
add_executable(unchecked threads.c counter.c)

add_library(worker SHARED worker.cc)
target_link_libraries(worker PUBLIC Heddle::heddle)
add_executable(service service.cc)
target_link_libraries(service PRIVATE worker Heddle::pprof)
target_link_options(service PRIVATE -static-libstdc++)

if(RACE)
  heddle_enable_race(counter)
  heddle_enable_race(worker ENGINE compact)
  heddle_enable_race(service)
endif()

enable_testing()
add_test(NAME profile COMMAND Heddle::cli profile --cpu cpu.pprof -- $<TARGET_FILE:unchecked>)
