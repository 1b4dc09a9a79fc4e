# Targets for scripts/lint, which sets HEDDLE_LINT. Include this after every other target.

# Sets `result` to the sources of `directory` and below that are in compile_commands.json.
function(heddle_exported_sources directory result)
  set(exported "")
  get_directory_property(targets DIRECTORY ${directory} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(is_exported ${target} EXPORT_COMPILE_COMMANDS)
    get_target_property(sources ${target} SOURCES)
    if(is_exported AND sources)
      foreach(source IN LISTS sources)
        cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${directory} NORMALIZE)
        list(APPEND exported ${source})
      endforeach()
    endif()
  endforeach()
  get_directory_property(children DIRECTORY ${directory} SUBDIRECTORIES)
  foreach(child IN LISTS children)
    heddle_exported_sources(${child} below)
    list(APPEND exported ${below})
  endforeach()
  set(${result} ${exported} PARENT_SCOPE)
endfunction()

# Custom commands and scripts compile most test programs, benchmarks and examples, so CMake knows no
# flags for them. This target is never built: it only puts them in compile_commands.json.
file(GLOB_RECURSE programs tests/*.c tests/*.cc examples/*.c examples/*.cc)
list(FILTER programs EXCLUDE REGEX /CMakeFiles/)
heddle_exported_sources(${PROJECT_SOURCE_DIR} exported)
list(REMOVE_ITEM programs ${exported})
add_library(lint_programs OBJECT EXCLUDE_FROM_ALL ${programs})
target_include_directories(lint_programs PRIVATE runtime/include)
target_compile_options(lint_programs PRIVATE ${HEDDLE_GLIB_FLAGS} ${HEDDLE_QT_FLAGS})
target_compile_definitions(lint_programs PRIVATE $<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>)
set_target_properties(lint_programs PROPERTIES C_STANDARD 17)

# Building all_verify_interface_header_sets compiles each header in these folders alone.
function(heddle_verify_headers target)
  list(TRANSFORM ARGN APPEND /*.h OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE headers ${patterns})
  add_library(${target} INTERFACE)
  target_sources(${target} INTERFACE FILE_SET HEADERS FILES ${headers})
  set_target_properties(${target} PROPERTIES VERIFY_INTERFACE_HEADER_SETS ON)
endfunction()

heddle_verify_headers(lint_headers base cli examples pprof racert runtime tests trace)
target_include_directories(lint_headers INTERFACE runtime/include ${PROJECT_BINARY_DIR})
target_include_directories(lint_headers SYSTEM INTERFACE ${HEDDLE_PROTOZERO})
set_source_files_properties(tests/llvm-pass/generated/harness.h PROPERTIES LANGUAGE C)
target_compile_options(lint_headers INTERFACE ${HEDDLE_QT_FLAGS} $<$<COMPILE_LANGUAGE:C>:-Wno-unused-function>)

# Apart from the others, because LLVM's include folder can hold a <cxxabi.h> that is libc++'s.
heddle_verify_headers(lint_plugin_headers llvm-pass)
get_directory_property(llvm_include_dir DIRECTORY llvm-pass DEFINITION llvm_include_dir)
target_include_directories(lint_plugin_headers SYSTEM INTERFACE ${llvm_include_dir})
