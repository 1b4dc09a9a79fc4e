# The targets that ../profiles builds. They are not part of the default build.

add_executable(profiling_costs EXCLUDE_FROM_ALL costs.cc)
add_library(timed_main OBJECT EXCLUDE_FROM_ALL timed_main.cc)

foreach(workload IN LISTS workloads)
  cmake_path(GET workload STEM name)
  add_executable(timed_${name} EXCLUDE_FROM_ALL ${workload})
  target_compile_options(timed_${name} PRIVATE -gline-tables-only -DNDEBUG)
  target_link_libraries(timed_${name} PRIVATE timed_main -Wl,--wrap=main)
  set_target_properties(timed_${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endforeach()
