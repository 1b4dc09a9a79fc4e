find_package(nlohmann_json 3.9 REQUIRED)

add_library(heddle_cli_report STATIC
  baseline.cc
  commands.cc
  console.cc
  html.cc
  json.cc
  junit.cc
  results.cc
  sarif.cc
  text.cc
)
target_include_directories(heddle_cli_report PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(heddle_cli_report PRIVATE nlohmann_json::nlohmann_json)
# The library's templates are slow to optimise, and the files are small.
set_source_files_properties(json.cc sarif.cc PROPERTIES COMPILE_OPTIONS -O0)

file(READ page.html page)
file(CONFIGURE OUTPUT page.inc CONTENT "R\"page(@page@)page\"\n" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page.html)
