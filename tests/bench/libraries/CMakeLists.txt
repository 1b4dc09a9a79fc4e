# The programs that ./run builds.
heddle_race_binary(planted planted.cc FLAGS -O2 LINK_FLAGS -lzmq)

set(libraries LINK_FLAGS -lcrypto -lsqlite3 -lz -lzmq)
heddle_race_binary(calls calls.cc FLAGS -O2 ${libraries})
heddle_race_binary(calls_tsan calls.cc ENGINE tsan FLAGS -O2 ${libraries})
heddle_race_binary(calls_without_rule calls.cc ${libraries}
  FLAGS -O2 -fplugin=${HEDDLE_LIB_DIR}/heddle-pass.so -mllvm=-heddle-crossings=0
        -Wno-unused-command-line-argument)
add_custom_target(bench_libraries DEPENDS planted calls calls_tsan calls_without_rule)
