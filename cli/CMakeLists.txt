set(plugin $<TARGET_FILE:heddle_pass>)
add_custom_command(OUTPUT build_info.cc
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=build_info.cc -DPLUGIN=${plugin} -DVERSION=${PROJECT_VERSION}
          -DLLVM_MAJOR=${HEDDLE_LLVM_MAJOR} -DLLVM_BIN=${HEDDLE_LLVM_BIN}
          -P ${CMAKE_CURRENT_SOURCE_DIR}/WriteBuildInfo.cmake
  DEPENDS WriteBuildInfo.cmake ${plugin}
  VERBATIM)

add_library(heddle_cli STATIC
  ${CMAKE_CURRENT_BINARY_DIR}/build_info.cc
  driver/command_line.cc
  driver/driver.cc
  driver/goroutine_build.cc
  driver/race_build.cc
  driver/race_conflicts.cc
  driver/response_file.cc
  installation.cc
  process.cc
)

foreach(options race race-compact race-lines race-program race-static-cxx)
  configure_file(driver/${options}.cfg ${HEDDLE_LIB_DIR}/${options}.cfg COPYONLY)
  file(STRINGS driver/${options}.cfg flags REGEX "^-")
  string(REGEX REPLACE "[ ;]+" "\", \"" ${options}_flags "\"${flags}\"")
endforeach()
configure_file(driver/race_flags.h.in driver/race_flags.h @ONLY)
target_include_directories(heddle_cli PRIVATE ${PROJECT_BINARY_DIR})

function(heddle_program target file_name)
  add_executable(${target} ${ARGN})
  target_link_libraries(${target} PRIVATE heddle_cli)
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME ${file_name} RUNTIME_OUTPUT_DIRECTORY ${HEDDLE_BIN_DIR})
endfunction()

heddle_program(heddle_cc heddle-cc heddle_cc.cc)
heddle_program(heddle_cxx heddle-c++ heddle_cxx.cc)
add_dependencies(heddle_cxx heddle_migration heddle_goroutines heddle_goroutines_shared)
heddle_program(heddle_command heddle
  doctor.cc heddle.cc libraries.cc output_file.cc pprof.cc profile.cc run.cc scratch_directory.cc
  trace.cc)

find_package(CLI11 REQUIRED)
target_link_libraries(heddle_command PRIVATE CLI11::CLI11 heddle_cli_test heddle_cli_report
  heddle_cli heddle_profile_view heddle_trace_view)
# CLI11's templates are slow to optimise, and run once.
set_source_files_properties(heddle.cc PROPERTIES COMPILE_OPTIONS -O0)

add_subdirectory(shell)
add_subdirectory(report)
add_subdirectory(test)
target_link_libraries(heddle_command PRIVATE ${HEDDLE_LIBELF})

# All that a user needs, without the tests.
add_custom_target(heddle_toolchain)
add_dependencies(heddle_toolchain heddle_cc heddle_cxx heddle_command heddle_manual heddle_race
  heddle_preload heddle_preload_cpu heddle_profile)
