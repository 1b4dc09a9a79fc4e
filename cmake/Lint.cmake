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
target_compile_definitions(lint_programs PRIVATE $<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>)
set_target_properties(lint_programs PROPERTIES C_STANDARD 17)

# Building all_verify_interface_header_sets compiles each header alone.
file(GLOB_RECURSE headers
  base/*.h cli/*.h examples/*.h llvm-pass/*.h pprof/*.h racert/*.h runtime/*.h tests/*.h trace/*.h)
add_library(lint_headers INTERFACE)
target_sources(lint_headers INTERFACE FILE_SET HEADERS FILES ${headers})
target_include_directories(lint_headers INTERFACE runtime/include ${PROJECT_BINARY_DIR})
get_directory_property(llvm_include_dir DIRECTORY llvm-pass DEFINITION llvm_include_dir)
target_include_directories(lint_headers SYSTEM INTERFACE ${llvm_include_dir} ${HEDDLE_PROTOZERO})
set_target_properties(lint_headers PROPERTIES VERIFY_INTERFACE_HEADER_SETS ON)
