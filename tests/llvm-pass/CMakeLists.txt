# Each file in ir/ is one test: its RUN lines are shell commands that must all succeed.
file(GLOB ir_tests CONFIGURE_DEPENDS ir/*.ll ir/*.c ir/*.cc)
foreach(source IN LISTS ir_tests)
  cmake_path(GET source STEM name)
  add_test(NAME pass.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run-ir-test ${HEDDLE_LLVM_BIN} $<TARGET_FILE:heddle_pass>
            ${source})
  set_tests_properties(pass.${name} PROPERTIES TIMEOUT 120)
endforeach()

# heddle_pass_programs(VARIANT flag...): the stacks and the accesses, built in one way.
function(heddle_pass_programs variant)
  heddle_program_test(pass_stacks_${variant} programs/stacks.cc FLAGS ${ARGN})
  heddle_program_test(pass_accesses_${variant} programs/accesses.cc
    FLAGS ${ARGN} -Wno-atomic-alignment
          -fsanitize-ignorelist=${CMAKE_CURRENT_SOURCE_DIR}/programs/ignore-list.txt
    LINK_FLAGS -latomic)
endfunction()

heddle_pass_programs(o0_no_pie -O0 -fno-pic -no-pie -Wno-unused-command-line-argument)
heddle_pass_programs(o3 -O3)
heddle_pass_programs(thin_lto -O2 -flto=thin -fuse-ld=lld -Wno-unused-command-line-argument)
heddle_program_test(pass_stacks_lto programs/stacks.cc FLAGS -O2 -flto LINK_FLAGS -fuse-ld=lld)
heddle_program_test(pass_fewer_checks programs/fewer_checks.cc FLAGS -O2)
heddle_program_test(pass_fields programs/fields.cc FLAGS -O2)

heddle_race_binary(libpass_library.so programs/library.c FLAGS -fPIC LINK_FLAGS -shared -Wl,-z,defs)
heddle_program_test(pass_library programs/uses_library.c
  LINK_FLAGS ${CMAKE_CURRENT_BINARY_DIR}/libpass_library.so DEPENDS libpass_library.so)

find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
add_test(NAME pass.generated COMMAND Python3::Interpreter -B -m unittest test_generated
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/generated)
set_tests_properties(pass.generated PROPERTIES TIMEOUT 300
  ENVIRONMENT HEDDLE_TEST_BUILD=${PROJECT_BINARY_DIR})
