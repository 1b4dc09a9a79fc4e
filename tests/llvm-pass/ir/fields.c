// A loop over interleaved fields is vectorised if each field can be checked at its own line.
// RUN: flags=(-O2 -mavx2 -gline-tables-only -fdebug-info-for-profiling -fplugin="$plugin")
// RUN: compile "${flags[@]}" -emit-llvm | check CHECK --implicit-check-not=heddle.fields
// RUN: compile "${flags[@]}" -emit-llvm -mllvm -heddle-vectorize-fields=0 | check SCALAR

// SCALAR-NOT: load <

struct Sample {
  float left, right;
};

// CHECK-LABEL: @one_field(
// CHECK-NOT: load <
void one_field(float* restrict to, const struct Sample* from, long count) {
  for (long i = 0; i < count; i++) to[i] = from[i].left * 3;
}

// It also reads a field of the next element.
// CHECK-LABEL: @overlapping(
// CHECK-NOT: load <
void overlapping(float* restrict to, const struct Sample* from, long count) {
  for (long i = 0; i < count; i++) to[i] = from[i].left * from[i].right * from[i + 1].right;
}

// CHECK-LABEL: @pan(
// CHECK: load <{{[0-9]+}} x float>
// CHECK: store <{{[0-9]+}} x float>
// CHECK: call {{.*}}@__heddle_read_strided(ptr {{.*}}, i64 4, i64 8, {{.*}} ![[LEFT:[0-9]+]]{{$}}
// CHECK: call {{.*}}@__heddle_read_strided(ptr {{.*}}, i64 4, i64 8, {{.*}} ![[RIGHT:[0-9]+]]{{$}}
// CHECK-DAG: ![[LEFT]] = !DILocation(line: [[@LINE+5]],
// CHECK-DAG: ![[RIGHT]] = !DILocation(line: [[@LINE+3]],
void pan(struct Sample* restrict to, const struct Sample* from, long count) {
  for (long i = 0; i < count; i++) {
    const float right = from[i].right;
    const float left = from[i].left;
    to[i].left = left * 3 + right;
    to[i].right = right * 5 - left;
  }
}
