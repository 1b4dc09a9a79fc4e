# Chooses the LLVM release that builds Heddle and that the drivers run.

set(HEDDLE_LLVM_VERSION "" CACHE STRING "LLVM major version, 19 to 22 (default: the newest found)")
set(heddle_llvm_versions 22 21 20 19)
if(HEDDLE_LLVM_VERSION)
  set(heddle_llvm_versions ${HEDDLE_LLVM_VERSION})
else()
  # Inside another project, the plugin must fit that project's Clang.
  foreach(language C CXX)
    string(REGEX MATCH "^[0-9]+" major "${CMAKE_${language}_COMPILER_VERSION}")
    if(CMAKE_${language}_COMPILER_ID STREQUAL Clang AND major IN_LIST heddle_llvm_versions)
      set(heddle_llvm_versions ${major})
    endif()
  endforeach()
endif()

list(TRANSFORM heddle_llvm_versions PREPEND llvm-config- OUTPUT_VARIABLE heddle_llvm_configs)
find_program(HEDDLE_LLVM_CONFIG NAMES ${heddle_llvm_configs} llvm-config)
if(HEDDLE_LLVM_CONFIG)
  execute_process(COMMAND ${HEDDLE_LLVM_CONFIG} --version OUTPUT_VARIABLE heddle_llvm_release)
  string(REGEX MATCH "^[0-9]+" HEDDLE_LLVM_MAJOR "${heddle_llvm_release}")
endif()
if(NOT HEDDLE_LLVM_MAJOR IN_LIST heddle_llvm_versions)
  list(JOIN heddle_llvm_versions " or " heddle_wanted)
  message(FATAL_ERROR "Heddle needs LLVM and Clang ${heddle_wanted}. Run scripts/build to install "
                      "them, or set HEDDLE_LLVM_CONFIG to the path of llvm-config.")
endif()

execute_process(COMMAND ${HEDDLE_LLVM_CONFIG} --bindir
                OUTPUT_VARIABLE HEDDLE_LLVM_BIN OUTPUT_STRIP_TRAILING_WHITESPACE)
