// Checks leave loops that cannot synchronise. exactness.cc tests that the ranges are exact.
// RUN: compile -O1 -g -emit-llvm | check_hooks
// RUN: compile -O2 -g -emit-llvm | check VECTOR
// RUN: compile -O1 -emit-llvm -fplugin="$plugin" -mllvm -heddle-loop-ranges=0 | check NO-RANGES
// RUN: compile -O1 -emit-llvm -fplugin="$plugin" -mllvm -heddle-hoist-invariants=0 | check NO-HOIST

struct Pair {
  int first, second;
};

void unknown(void);

// CHECK-LABEL: @scale(
// CHECK: call {{.*}}@__heddle_read_range(
// CHECK: call {{.*}}@__heddle_write_range(
// NO-RANGES-LABEL: @scale(
// NO-RANGES: call {{.*}}@__heddle_leaf_read4(
// VECTOR-LABEL: @scale(
// VECTOR: store <4 x i32>
// VECTOR-NOT: @__heddle_write_range(ptr {{.*}}, i64 16,
// VECTOR-LABEL: @search(
void scale(int* restrict to, const int* from, long count) {
  for (long i = 0; i < count; i++) to[i] = from[i] * 3;
}

// CHECK-LABEL: @search(
// CHECK-COUNT-2: call {{.*}}@__heddle_read_range(
long search(const int* values, long count, int wanted) {
  for (long i = 0; i < count; i++) {
    if (values[i] == wanted) return i;
  }
  return -1;
}

// CHECK-LABEL: @tiles_on_one_line(
// CHECK: call {{.*}}@__heddle_write_range(
void tiles_on_one_line(struct Pair* pairs, int count) {
  for (int i = 0; i < count; i++) pairs[i].first = i, pairs[i].second = -i;
}

// CHECK-LABEL: @tiles_on_two_lines(
// CHECK: call {{.*}}@__heddle_write_is_covered(
// CHECK-COUNT-2: call {{.*}}@__heddle_write_strided({{.*}}, i64 4, i64 8,
void tiles_on_two_lines(struct Pair* pairs, int count) {
  for (int i = 0; i < count; i++) {
    pairs[i].first = i;
    pairs[i].second = -i;
  }
}

// CHECK-LABEL: @with_harmless_assembly(
// CHECK: call {{.*}}@__heddle_write_range(
void with_harmless_assembly(int* out, int count) {
  for (int i = 0; i < count; i++) {
    out[i] = i;
    __asm__ volatile("# a comment");
  }
}

// CHECK-LABEL: @with_assembly_that_may_switch_stacks(
// CHECK: call {{.*}}@__heddle_leaf_write4(
void with_assembly_that_may_switch_stacks(int* out, int count) {
  for (int i = 0; i < count; i++) {
    out[i] = i;
    __asm__ volatile("nop" : : : "memory");
  }
}

// CHECK-LABEL: @conditional(
// CHECK-DAG: call {{.*}}@__heddle_read_range(
// CHECK-DAG: call {{.*}}@__heddle_leaf_write4(
void conditional(int* to, const char* flags, long count) {
  for (long i = 0; i < count; i++) {
    if (flags[i]) to[i] = 0;
  }
}

// CHECK-LABEL: @synchronising(
// CHECK: call {{.*}}@__heddle_write4(
void synchronising(int* to, long count) {
  for (long i = 0; i < count; i++) {
    to[i] = 0;
    unknown();
  }
}

// CHECK-LABEL: @tiny(
// CHECK: call {{.*}}@__heddle_leaf_write4(
void tiny(int* to, unsigned count) {
  for (unsigned i = 0; i < count % 4; i++) to[i] = i;
}

// CHECK-LABEL: @invariant(
// CHECK: call {{.*}}@__heddle_leaf_write8(
// CHECK: phi i64
// CHECK: load volatile i64
// NO-HOIST-LABEL: @invariant(
// NO-HOIST: phi i64
// NO-HOIST: call {{.*}}@__heddle_leaf_write8(
void invariant(long* progress, const volatile __seg_gs long* step, long count) {
  for (long i = 0; i < count; i++) *progress = *step;
}

// CHECK-LABEL: @invariant_after_an_exit(
// CHECK: load volatile i8
// CHECK: call {{.*}}@__heddle_leaf_write8(
void invariant_after_an_exit(long* progress, const volatile __seg_gs char* stop) {
  for (long i = 0; !*stop; i++) *progress = i;
}

// It may be a flag, so each write counts.
// CHECK-LABEL: @volatile_flag(
// CHECK: phi i64
// CHECK: call {{.*}}@__heddle_write_volatile(
void volatile_flag(volatile long* progress, long count) {
  for (long i = 0; i < count; i++) *progress = i;
}
