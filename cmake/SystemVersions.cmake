# Finds the binutils that link the runtime, and refuses a glibc or binutils that is too old.

# The newest function that the runtime needs is pthread_attr_setsigmask_np, of glibc 2.32. But it
# also calls dlvsym and pthread_key_create, which are in libc itself only since 2.34, and the drivers
# add neither -ldl nor -pthread to a program's link.
separate_arguments(c_flags UNIX_COMMAND "${CMAKE_C_FLAGS}")
execute_process(COMMAND ${CMAKE_C_COMPILER} ${c_flags} -E -dM -include limits.h -x c /dev/null
                OUTPUT_VARIABLE macros COMMAND_ERROR_IS_FATAL ANY)
if(NOT macros MATCHES "#define __GLIBC_MINOR__ ([0-9]+)")
  message(FATAL_ERROR "Heddle needs glibc 2.34 or later, but this system has another C library.")
elseif(CMAKE_MATCH_1 LESS 34)
  message(FATAL_ERROR "Heddle needs glibc 2.34 or later, but this system has 2.${CMAKE_MATCH_1}. "
                      "Build it on a newer system, or in a container of one.")
elseif(CMAKE_MATCH_1 LESS 35)
  # base/frame_rules.cc finds unwind tables with _dl_find_object.
  message(WARNING "Profiles and traces need glibc 2.35 for their stacks, but this system has 2.34.")
endif()

# runtime/link-runtime uses nm --format=just-symbols, which is new in binutils 2.37.
function(heddle_find_binutil variable name)
  find_program(${variable} NAMES ${name} REQUIRED)
  execute_process(COMMAND ${${variable}} --version OUTPUT_VARIABLE banner)
  # For example "GNU nm (GNU Binutils for Debian) 2.40", or "GNU nm version 2.35.2-42.el9".
  if(banner MATCHES "^GNU [^\n]* ([0-9]+\\.[0-9]+)" AND CMAKE_MATCH_1 VERSION_LESS 2.37)
    message(FATAL_ERROR "Heddle needs binutils 2.37 or later, but ${${variable}} is from "
                        "${CMAKE_MATCH_1}. Set ${variable} to the path of a newer ${name}.")
  endif()
endfunction()

heddle_find_binutil(HEDDLE_LD ld.bfd)
heddle_find_binutil(HEDDLE_NM nm)
heddle_find_binutil(HEDDLE_OBJCOPY objcopy)
