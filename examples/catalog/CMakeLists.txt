cmake_minimum_required(VERSION 3.20)
project(Catalog LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
find_package(Threads REQUIRED)

add_library(catalog catalog.cc)
target_link_libraries(catalog PUBLIC Threads::Threads)

add_executable(server server.cc)
target_link_libraries(server PRIVATE catalog)

enable_testing()
add_executable(catalog_test catalog_test.cc)
target_link_libraries(catalog_test PRIVATE catalog)
foreach(test ignores_case concurrent_searches)
  add_test(NAME ${test} COMMAND catalog_test ${test})
endforeach()
