# Heddle under FetchContent or add_subdirectory.
#
# It needs Clang and its own flags whatever the parent uses, and CMake has one compiler for a whole
# build. So it gets a build of its own, from which the parent imports what find_package would give.

include(ExternalProject)
include(${CMAKE_CURRENT_LIST_DIR}/package/HeddleTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/package/HeddleRace.cmake)

set(toolchain ${PROJECT_BINARY_DIR}/toolchain)
set(settings
  -DCMAKE_BUILD_TYPE:STRING=Release
  -DHEDDLE_BUILD_TESTS:BOOL=OFF
  -DHEDDLE_LLVM_CONFIG:FILEPATH=${HEDDLE_LLVM_CONFIG})
# Left unset, these would come from CXXFLAGS, LDFLAGS and their fellows, which are the parent's.
foreach(flags C CXX ASM EXE_LINKER SHARED_LINKER MODULE_LINKER)
  list(APPEND settings -DCMAKE_${flags}_FLAGS:STRING=)
endforeach()

string(REPLACE " Multi-Config" "" generator ${CMAKE_GENERATOR})
set(products bin/heddle bin/heddle-cc bin/heddle-c++
  lib/heddle/libheddle.a lib/heddle/libheddle.so lib/heddle/libheddle-profile.a)
list(TRANSFORM products PREPEND ${toolchain}/)

ExternalProject_Add(heddle_toolchain
  SOURCE_DIR ${PROJECT_SOURCE_DIR}
  BINARY_DIR ${toolchain}
  CMAKE_GENERATOR ${generator}
  CMAKE_CACHE_ARGS ${settings}
    -DCMAKE_MAKE_PROGRAM:FILEPATH=${CMAKE_MAKE_PROGRAM}
    "-DCMAKE_PREFIX_PATH:STRING=${CMAKE_PREFIX_PATH}"
    "-DCMAKE_CXX_COMPILER_LAUNCHER:STRING=${CMAKE_CXX_COMPILER_LAUNCHER}"
  BUILD_ALWAYS ON
  BUILD_BYPRODUCTS ${products}
  INSTALL_COMMAND "")

# CMake insists that an imported include directory exists already.
file(MAKE_DIRECTORY ${toolchain}/lib/heddle/include)
_heddle_import(${toolchain} ${HEDDLE_LLVM_MAJOR} ${HEDDLE_LLVM_BIN})
foreach(target heddle pprof cli cc cxx)
  add_dependencies(Heddle::${target} heddle_toolchain)
endforeach()
