# heddle_enable_race(TARGET [ENGINE heddle|compact|tsan])
#
# Builds one target as -race would. A program that links the target gets the runtime, but its own
# code is checked only if it is named too.

cmake_policy(VERSION 3.19...3.25)

function(heddle_enable_race target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "ENGINE" "")
  if(NOT DEFINED arg_ENGINE)
    set(arg_ENGINE heddle)
  endif()
  if(arg_UNPARSED_ARGUMENTS OR arg_KEYWORDS_MISSING_VALUES OR
     NOT arg_ENGINE MATCHES "^(heddle|compact|tsan)$")
    message(FATAL_ERROR "Write heddle_enable_race(TARGET [ENGINE heddle|compact|tsan]).")
  endif()
  _heddle_resolve_target("${target}" target)

  get_target_property(parts Heddle::heddle HEDDLE_PARTS)
  set(program "$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>")
  foreach(language C CXX)
    if(NOT CMAKE_${language}_COMPILER_ID)
      continue()
    endif()
    _heddle_compiler_kind(${language} compiler)
    if(compiler STREQUAL "driver")
      set(compile -race=${arg_ENGINE})
      set(link ${compile})
    elseif(arg_ENGINE STREQUAL "tsan")
      set(compile -fsanitize=thread)
      set(link ${compile})
    elseif(compiler STREQUAL "clang")
      set(compile "--config=${parts}/race.cfg")
      if(arg_ENGINE STREQUAL "compact")
        list(APPEND compile "--config=${parts}/race-compact.cfg")
      endif()
      set(link "--config=${parts}/race$<${program}:-program>.cfg")
      cmake_language(EVAL CODE
        "cmake_language(DEFER CALL _heddle_check_linking [[${target}]] ${language})")
    else()
      _heddle_refuse_compiler(${target} ${language})
      continue()
    endif()
    set_property(TARGET ${target} APPEND PROPERTY COMPILE_OPTIONS
      "$<$<COMPILE_LANGUAGE:${language}>:${compile}>")
    _heddle_link_with(${target} ${language} "${link}")
  endforeach()

  if(TARGET heddle_toolchain)
    add_dependencies(${target} heddle_toolchain)
  endif()
endfunction()

# Sets `result` to the target behind `name`, which must be one that this project compiles.
function(_heddle_resolve_target name result)
  if(NOT TARGET "${name}")
    message(FATAL_ERROR "heddle_enable_race: there is no target \"${name}\". Call it after "
                        "add_executable() or add_library().")
  endif()
  get_target_property(type ${name} TYPE)
  get_target_property(imported ${name} IMPORTED)
  if(imported OR type MATCHES "INTERFACE|UTILITY")
    message(FATAL_ERROR "heddle_enable_race: this project compiles no code for \"${name}\". Name "
                        "the programs and libraries that use it.")
  endif()
  get_target_property(original ${name} ALIASED_TARGET)
  if(original)
    set(${result} ${original} PARENT_SCOPE)
  endif()
endfunction()

function(_heddle_refuse_compiler target language)
  # A project that names only its C++ compiler is left with the default one for C.
  get_target_property(sources ${target} SOURCES)
  if(language STREQUAL "C" AND CMAKE_CXX_COMPILER_ID AND NOT sources MATCHES "\\.c(;|>|$)")
    return()
  endif()
  get_target_property(major Heddle::heddle HEDDLE_LLVM_MAJOR)
  get_target_property(bin Heddle::heddle HEDDLE_LLVM_BIN)
  message(FATAL_ERROR
    "heddle_enable_race(${target}): -race needs Clang ${major}, but ${CMAKE_${language}_COMPILER} "
    "is ${CMAKE_${language}_COMPILER_ID} ${CMAKE_${language}_COMPILER_VERSION}. "
    "Configure an empty build directory with\n"
    "  -DCMAKE_C_COMPILER=${bin}/clang -DCMAKE_CXX_COMPILER=${bin}/clang++")
endfunction()

# The target's users get the option too, but an installed export of it does not.
function(_heddle_link_with target language option)
  set(option "$<$<LINK_LANGUAGE:${language}>:${option}>")
  set_property(TARGET ${target} APPEND PROPERTY LINK_OPTIONS "${option}")
  set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_OPTIONS
    "$<BUILD_INTERFACE:${option}>")
endfunction()

# Runs at the end of the directory, when the target has its options.
function(_heddle_check_linking target language)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
  set(options "")
  foreach(variable CMAKE_${language}_FLAGS CMAKE_EXE_LINKER_FLAGS)
    string(APPEND options " ${${variable}} ${${variable}_${build_type}}")
  endforeach()
  foreach(property LINK_FLAGS LINK_OPTIONS LINK_LIBRARIES)
    get_target_property(value ${target} ${property})
    string(REGEX REPLACE "[;:>]" " " value "${value}")
    string(APPEND options " ${value} ")
  endforeach()

  if(options MATCHES " (--?static|-static-pie) ")
    message(FATAL_ERROR "heddle_enable_race(${target}): -race cannot be combined with "
      "${CMAKE_MATCH_1}. Remove it; -static-libstdc++ and static libraries work.")
  endif()
  if(language STREQUAL "CXX" AND options MATCHES "-static-libstdc\\+\\+|lib(std)?c\\+\\+\\.a ")
    get_target_property(parts Heddle::heddle HEDDLE_PARTS)
    _heddle_link_with(${target} CXX
      "$<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:--config=${parts}/race-static-cxx.cfg>")
  endif()
endfunction()
