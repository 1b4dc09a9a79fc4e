heddle_unit_test(racert
  SOURCES concurrency_test.cc engine_fixture.cc model_test.cc scale_test.cc
  LIBRARIES heddle_base heddle_racert)

heddle_program_test(memory_model programs/memory_model.c)
heddle_program_test(tsan_interface programs/tsan_interface.c)
heddle_program_test(freed_memory programs/freed_memory.c)
