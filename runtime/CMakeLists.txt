include(Runtimes.cmake)
add_subdirectory(events)
add_subdirectory(shuffle)
add_subdirectory(interpose)

# The drivers link this into every executable of a race build.
heddle_runtime(heddle_race ${HEDDLE_LIB_DIR}/heddle-race
  PARTS heddle_with_race_engine heddle_shuffle_threads heddle_race_interceptors heddle_new_delete
        heddle_start_in_program
  OBJECTS heddle_racert heddle_report heddle_own_strings)

# Any other program takes this from the archive if it uses <heddle/pprof.h>. It has no operator new,
# which would bring it into every C++ program.
set(stem ${CMAKE_CURRENT_BINARY_DIR}/heddle-profile)
heddle_runtime(heddle_profile_object ${stem}
  PARTS heddle_without_race_engine heddle_passed_calls heddle_start_in_program)
add_library(heddle_profile STATIC ${stem}.o)
add_dependencies(heddle_profile heddle_profile_object)

# `heddle profile` preloads one of these. The program supplies the C++ library, if it needs one.
set(stem ${CMAKE_CURRENT_BINARY_DIR}/heddle-preload)
heddle_runtime(heddle_preload_object ${stem}
  PARTS heddle_without_race_engine heddle_outdated_names heddle_passed_calls heddle_new_delete
        heddle_start_preloaded)
foreach(library heddle_preload heddle_preload_cpu)
  add_library(${library} MODULE ${stem}.o)
  add_dependencies(${library} heddle_preload_object)
  target_link_options(${library} PRIVATE -Wl,-z,now,-z,nodelete,--as-needed)
endforeach()
set(cpu_only ${CMAKE_CURRENT_SOURCE_DIR}/cpu_only.version)
target_link_options(heddle_preload_cpu PRIVATE "SHELL:-Xlinker '--version-script=${cpu_only}'")
set_target_properties(heddle_preload_cpu PROPERTIES LINK_DEPENDS ${cpu_only})

foreach(library heddle_profile heddle_preload heddle_preload_cpu)
  string(REPLACE _ - name ${library})
  set_target_properties(${library} PROPERTIES OUTPUT_NAME ${name} LINKER_LANGUAGE C
    ARCHIVE_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR} LIBRARY_OUTPUT_DIRECTORY ${HEDDLE_LIB_DIR})
endforeach()

add_subdirectory(goroutines)

# What the drivers need beside the libraries.
file(GLOB_RECURSE public_headers RELATIVE ${CMAKE_CURRENT_LIST_DIR} CONFIGURE_DEPENDS include/*.h)
foreach(file IN LISTS public_headers)
  configure_file(${file} ${HEDDLE_LIB_DIR}/${file} COPYONLY)
endforeach()
