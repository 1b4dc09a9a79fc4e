# The targets that other projects see, the same for an installed Heddle and a fetched one.

cmake_policy(VERSION 3.19...3.25)

# Sets `result` to what compiles `language` here: "driver" for heddle-cc and heddle-c++, "clang" for
# a Clang that can load Heddle's plugins, or else "other".
function(_heddle_compiler_kind language result)
  get_target_property(llvm_major Heddle::heddle HEDDLE_LLVM_MAJOR)
  get_filename_component(compiler "${CMAKE_${language}_COMPILER}" REALPATH)
  if("${compiler} ${CMAKE_${language}_COMPILER_ARG1}" MATCHES "[/ ]heddle-c(c|\\+\\+)( |$)")
    set(${result} driver PARENT_SCOPE)
  elseif(CMAKE_${language}_COMPILER_ID STREQUAL "Clang" AND
         CMAKE_${language}_COMPILER_VERSION MATCHES "^${llvm_major}\\.")
    set(${result} clang PARENT_SCOPE)
  else()
    set(${result} other PARENT_SCOPE)
  endif()
endfunction()

function(_heddle_import_library name parts)
  add_library(${name} INTERFACE IMPORTED GLOBAL)
  target_include_directories(${name} INTERFACE "${parts}/include")
  target_compile_features(${name} INTERFACE cxx_std_20)
  target_link_libraries(${name} INTERFACE -pthread)
endfunction()

function(_heddle_import_program name path)
  add_executable(${name} IMPORTED GLOBAL)
  set_target_properties(${name} PROPERTIES IMPORTED_LOCATION "${path}")
endfunction()

# The libraries add what heddle-c++ adds: see cli/driver/goroutine_build.cc and driver.cc.
function(_heddle_import prefix llvm_major llvm_bin)
  if(TARGET Heddle::heddle)
    return()
  endif()
  get_filename_component(prefix "${prefix}" REALPATH)
  set(parts "${prefix}/lib/heddle")
  set(type "$<TARGET_PROPERTY:TYPE>")
  set(program "$<STREQUAL:${type},EXECUTABLE>")
  set(shared "$<OR:$<STREQUAL:${type},SHARED_LIBRARY>,$<STREQUAL:${type},MODULE_LIBRARY>>")

  _heddle_import_program(Heddle::cli "${prefix}/bin/heddle")
  _heddle_import_program(Heddle::cc "${prefix}/bin/heddle-cc")
  _heddle_import_program(Heddle::cxx "${prefix}/bin/heddle-c++")

  _heddle_import_library(Heddle::heddle "${parts}")
  set_target_properties(Heddle::heddle PROPERTIES
    HEDDLE_PARTS "${parts}" HEDDLE_LLVM_MAJOR ${llvm_major} HEDDLE_LLVM_BIN "${llvm_bin}")
  target_compile_options(Heddle::heddle INTERFACE -fstack-clash-protection)
  target_link_libraries(Heddle::heddle INTERFACE
    "$<${program}:${parts}/libheddle.a>" "$<${shared}:${parts}/libheddle.so>")
  target_link_options(Heddle::heddle INTERFACE
    "$<${program}:LINKER:--dynamic-list=${parts}/goroutines.exports>")
  _heddle_compiler_kind(CXX compiler)
  if(compiler STREQUAL "clang")
    target_compile_options(Heddle::heddle INTERFACE
      "$<$<COMPILE_LANGUAGE:CXX>:-fpass-plugin=${parts}/heddle-migration.so>")
  endif()

  _heddle_import_library(Heddle::pprof "${parts}")
  target_link_libraries(Heddle::pprof INTERFACE "$<${program}:${parts}/libheddle-profile.a>")
  target_link_options(Heddle::pprof INTERFACE
    "$<${program}:LINKER:--dynamic-list=${parts}/pprof.exports>")
endfunction()
