heddle_unit_test(racert
  SOURCES concurrency_test.cc engine_fixture.cc invariants_test.cc libraries_test.cc
          model_test.cc scale_test.cc vector_level_test.cc
  LIBRARIES heddle_base heddle_racert)

# The tests above use the best vectors of the machine. These use the levels below.
foreach(level portable avx2)
  add_test(NAME racert.vector_level.${level}
    COMMAND racert --gtest_filter=*EngineStartsAtTheLevel*:*ModelTest*_tasks:*ModelTest*tree_clocks)
  set_tests_properties(racert.vector_level.${level} PROPERTIES
    ENVIRONMENT HEDDLE_VECTOR_LEVEL=${level} TIMEOUT 300)
endforeach()

heddle_program_test(memory_model programs/memory_model.c)
heddle_program_test(tsan_interface programs/tsan_interface.c)
heddle_program_test(freed_memory programs/freed_memory.c)
heddle_program_test(births programs/births.c)
heddle_program_test(hidden_races programs/hidden_races.c)
heddle_program_test(sanitizer_interface programs/sanitizer_interface.c FLAGS -fno-builtin)
