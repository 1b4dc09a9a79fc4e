# Each file in ir/ is one test: its RUN lines are shell commands that must all succeed.
file(GLOB ir_tests CONFIGURE_DEPENDS ir/*.ll ir/*.c ir/*.cc)
foreach(source IN LISTS ir_tests)
  cmake_path(GET source STEM name)
  add_test(NAME pass.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run-ir-test ${HEDDLE_LLVM_BIN} $<TARGET_FILE:heddle_pass>
            ${source})
  set_tests_properties(pass.${name} PROPERTIES TIMEOUT 120)
endforeach()
