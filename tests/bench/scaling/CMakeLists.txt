# The target that ./run builds. It is not part of the default build.
heddle_goroutine_benchmark(scaling scaling.cc -race)
add_custom_target(bench_scaling DEPENDS scaling)
