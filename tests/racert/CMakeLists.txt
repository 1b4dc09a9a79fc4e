heddle_unit_test(racert
  SOURCES concurrency_test.cc engine_fixture.cc model_test.cc scale_test.cc
  LIBRARIES heddle_base heddle_racert)
