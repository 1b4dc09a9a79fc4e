add_test(NAME runtime.symbols
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-symbols ${HEDDLE_NM} ${HEDDLE_LIB_DIR}/heddle-race.o
          ${PROJECT_SOURCE_DIR}/cli/driver/race-static-cxx.cfg
          ${PROJECT_SOURCE_DIR}/cli/driver/race-program.cfg)
add_test(NAME runtime.events
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-events ${CMAKE_OBJDUMP} ${HEDDLE_LIB_DIR}/heddle-race.o
          $<TARGET_FILE:heddle_profile> ${PROJECT_BINARY_DIR}/runtime/heddle-preload.o)

# Between them, the programs also try each linker, with and without PIE and --gc-sections.
heddle_program_test(libc_threads threads.c)
heddle_program_test(libc_memory memory.c FLAGS -fno-builtin LINK_FLAGS -Wl,--gc-sections)
heddle_program_test(libc_fortified memory.c FLAGS -O2 -D_FORTIFY_SOURCE=2 CASES "print|line")
heddle_program_test(libc_descriptors descriptors.c FLAGS -fno-pie
                    LINK_FLAGS -no-pie -fuse-ld=gold -Wl,--gc-sections)
heddle_program_test(libc_processes processes.c LINK_FLAGS -fuse-ld=lld -Wl,--gc-sections)
heddle_program_test(libc_closing closing.c FLAGS -fno-builtin)
heddle_program_test(libc_results results.c FLAGS -fno-builtin)
heddle_program_test(libc_crashes crashes.c)
heddle_program_test(libc_own_allocator own_allocator.cc FLAGS -fno-builtin)

heddle_program_test(libstdcxx cxx.cc)
heddle_program_test(libstdcxx_static cxx.cc OBJECT_OF libstdcxx LINK_FLAGS -static-libstdc++
                    CASES "new|exception|static|once|promise|map")
heddle_program_test(libstdcxx_static_lld cxx.cc OBJECT_OF libstdcxx
                    LINK_FLAGS -static-libstdc++ -fuse-ld=lld CASES "new|exception|map")
# libc++ balances its trees in instrumented code, so a search races only with the links that it reads.
heddle_program_test(libcxx cxx.cc FLAGS -stdlib=libc++ CASES "norace|delete|streams|list")

add_library(unchecked SHARED library.c)
target_compile_options(unchecked PRIVATE -O2)
set_target_properties(unchecked PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY plugins BUILD_RPATH "$ORIGIN/private")
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/plugins/private)
heddle_race_binary(plugins/private/libchecked.so library.c FLAGS -fPIC LINK_FLAGS -shared)
heddle_program_test(libc_libraries libraries.c
  LINK_FLAGS -Lplugins -lunchecked -Wl,-rpath,${CMAKE_CURRENT_BINARY_DIR}/plugins
  DEPENDS unchecked plugins/private/libchecked.so)

heddle_program_test(libstdcxx17 strings_before_cxx20.cc FLAGS -std=c++17 -O0)
heddle_program_test(openmp openmp.c FLAGS -fopenmp
                    LINK_FLAGS -lomp -Wl,--no-as-needed,-z,lazy -l:libgomp.so.1)
add_subdirectory(goroutines)
add_subdirectory(models)
add_subdirectory(prebuilt)
add_subdirectory(shuffle)
