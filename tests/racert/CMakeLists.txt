heddle_unit_test(racert
  SOURCES engine_fixture.cc model_test.cc
  LIBRARIES heddle_base heddle_racert)
