# Gives each larger target the standard headers precompiled, which nearly halves the time to compile
# a file of the runtime. Include it once every target has its sources and options.

set(embedded_headers algorithm array atomic bit optional span string_view utility)
set(hosted_headers algorithm array functional memory optional span stdexcept string vector)
set(test_headers gtest/gtest.h)

function(heddle_precompile_set target kind)
  foreach(header IN LISTS ${kind}_headers)
    target_precompile_headers(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:<${header}$<ANGLE-R>>")
  endforeach()
endfunction()

# CMake would list an object library's own precompiled header among its objects. So those with the
# same options borrow one from a target that has nothing else.
function(heddle_borrow_headers target)
  get_target_property(options ${target} COMPILE_OPTIONS)
  get_target_property(is_pic ${target} POSITION_INDEPENDENT_CODE)
  string(MD5 key "${options};${is_pic}")
  set(lender headers_${key})
  if(NOT TARGET ${lender})
    file(CONFIGURE OUTPUT empty.cc CONTENT "")
    add_library(${lender} OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/empty.cc)
    set_target_properties(${lender} PROPERTIES
      COMPILE_OPTIONS "${options}" POSITION_INDEPENDENT_CODE ${is_pic})
    heddle_precompile_set(${lender} embedded)
  endif()
  target_precompile_headers(${target} REUSE_FROM ${lender})
endfunction()

function(heddle_precompile target)
  foreach(property TYPE SOURCES SOURCE_DIR LINK_LIBRARIES
                   PRECOMPILE_HEADERS PRECOMPILE_HEADERS_REUSE_FROM UNITY_BUILD)
    get_target_property(${property} ${target} ${property})
  endforeach()
  list(FILTER SOURCES INCLUDE REGEX "\\.cc$")
  list(LENGTH SOURCES count)
  if(count LESS 4 OR PRECOMPILE_HEADERS OR PRECOMPILE_HEADERS_REUSE_FROM OR UNITY_BUILD)
    return()
  elseif(TYPE STREQUAL OBJECT_LIBRARY)
    heddle_borrow_headers(${target})
  elseif(LINK_LIBRARIES MATCHES "GTest::")
    heddle_precompile_set(${target} test)
  else()
    heddle_precompile_set(${target} hosted)
  endif()

  # Clang refuses a header that was compiled with other options.
  foreach(source IN LISTS SOURCES)
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${SOURCE_DIR})
    get_source_file_property(options ${source} TARGET_DIRECTORY ${target} COMPILE_OPTIONS)
    if(options)
      set_property(SOURCE ${source} TARGET_DIRECTORY ${target} PROPERTY SKIP_PRECOMPILE_HEADERS ON)
    endif()
  endforeach()
endfunction()

function(heddle_precompile_under directory)
  get_directory_property(targets DIRECTORY ${directory} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    heddle_precompile(${target})
  endforeach()
  get_directory_property(children DIRECTORY ${directory} SUBDIRECTORIES)
  foreach(child IN LISTS children)
    heddle_precompile_under(${child})
  endforeach()
endfunction()

# ccache could not share the objects between checkouts.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  heddle_precompile_under(${PROJECT_SOURCE_DIR})
endif()
