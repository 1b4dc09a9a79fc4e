# The compiler, options and flags that every folder shares.

option(HEDDLE_BUILD_TESTS "Build the tests" ON)
option(HEDDLE_WERROR "Treat warnings as errors" OFF)
option(HEDDLE_CHECKED "Make the runtimes check their invariants and the order of their locks" OFF)

# The race engine uses Clang's preserve_most convention, so Clang builds it.
if(NOT CMAKE_CXX_COMPILER)
  set(CMAKE_C_COMPILER ${HEDDLE_LLVM_BIN}/clang)
  set(CMAKE_CXX_COMPILER ${HEDDLE_LLVM_BIN}/clang++)
  set(CMAKE_ASM_COMPILER ${HEDDLE_LLVM_BIN}/clang)
endif()
enable_language(C CXX ASM)
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  message(FATAL_ERROR "Heddle is built with Clang, not ${CMAKE_CXX_COMPILER}. Start from an empty "
                      "build directory, and leave CMAKE_CXX_COMPILER unset.")
endif()

include(${CMAKE_CURRENT_LIST_DIR}/SystemVersions.cmake)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The drivers find the plugin and the runtime at ../lib/heddle, relative to themselves.
set(HEDDLE_BIN_DIR ${PROJECT_BINARY_DIR}/bin)
set(HEDDLE_LIB_DIR ${PROJECT_BINARY_DIR}/lib/heddle)
file(MAKE_DIRECTORY ${HEDDLE_BIN_DIR} ${HEDDLE_LIB_DIR})

add_compile_options(-Wall -Wextra -Wno-missing-designated-field-initializers $<$<BOOL:${HEDDLE_WERROR}>:-Werror>)
# For every target, since tests and tools share inline functions with the runtimes.
add_compile_definitions($<$<BOOL:${HEDDLE_CHECKED}>:HEDDLE_CHECKED>)
include_directories(${PROJECT_SOURCE_DIR})

# Code that is linked into users' programs, C programs included: it may not need the C++ library,
# run static constructors or show its symbols. It is optimised in every type of build, as the
# C++ library's templates call into that library until they are inlined.
function(heddle_embedded_library name)
  add_library(${name} OBJECT ${ARGN})
  target_compile_options(${name} PRIVATE
    $<$<NOT:$<CONFIG:Release>>:-O2>
    -g1 -fvisibility=hidden -fno-stack-protector -ffunction-sections -ftls-model=local-exec
    -U_FORTIFY_SOURCE
    $<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions -fno-rtti -fno-threadsafe-statics
      -Wglobal-constructors -Wexit-time-destructors>)
endfunction()
