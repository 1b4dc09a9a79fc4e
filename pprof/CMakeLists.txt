find_path(HEDDLE_PROTOZERO protozero/basic_pbf_builder.hpp REQUIRED)
# Static, so that they can be hidden inside the runtime.
find_library(HEDDLE_ZLIB libz.a REQUIRED)
find_library(HEDDLE_HTTP_PARSER libhttp_parser.a REQUIRED)

heddle_embedded_library(heddle_profiler
  http/connection.cc
  http/endpoint.cc
  http/routes.cc
  http/server.cc
  http/trace_stream.cc
  output/gzip.cc
  output/proto.cc
  output/text.cc
  profiler.cc
  records/exclusive.cc
  records/labels.cc
  records/records.cc
  samplers/cpu.cc
  samplers/cpu_timers.cc
  samplers/goroutines.cc
  samplers/heap.cc
  samplers/kinds.cc
  samplers/random.cc
  samplers/task_labels.cc
  samplers/threads.cc
  samplers/waits.cc
)
# It is also part of a library that is preloaded.
target_compile_options(heddle_profiler PRIVATE -ftls-model=initial-exec)
target_include_directories(heddle_profiler SYSTEM PRIVATE ${HEDDLE_PROTOZERO})
set_source_files_properties(output/proto.cc PROPERTIES COMPILE_OPTIONS -fexceptions)

# Reading profiles, for `heddle pprof`. This is ordinary C++, and is in no user's program.
add_library(heddle_profile_view STATIC
  view/flame.cc
  view/gunzip.cc
  view/profile.cc
  view/reader.cc
  view/text.cc
  view/top.cc
  $<TARGET_OBJECTS:heddle_base>
)
target_include_directories(heddle_profile_view PRIVATE ${PROJECT_BINARY_DIR})
target_include_directories(heddle_profile_view SYSTEM PRIVATE ${HEDDLE_PROTOZERO})
target_link_libraries(heddle_profile_view PRIVATE ${HEDDLE_ZLIB})

file(READ view/flame.html page)
file(CONFIGURE OUTPUT view/flame_page.inc CONTENT "R\"page(@page@)page\"\n" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS view/flame.html)
