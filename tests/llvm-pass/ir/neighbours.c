// One line's accesses to neighbouring bytes share a check, and no others do.
// RUN: compile -O2 -gline-tables-only -emit-llvm | check_hooks
// RUN: flags=(-O2 -gline-tables-only -emit-llvm -fplugin="$plugin")
// RUN: compile "${flags[@]}" -mllvm -heddle-merge-neighbours=0 | check APART
// RUN: compile -O2 -emit-llvm | check APART

struct Record {
  long key;
  int a, b, c, d;
};

// CHECK-LABEL: @bytes(
// CHECK: call {{.*}}@__heddle_leaf_write4(ptr %0,
// APART-COUNT-4: call {{.*}}@__heddle_leaf_write1(
void bytes(char* p, char c) { p[0] = p[1] = p[2] = p[3] = c; }

// CHECK-LABEL: @three_bytes(
// CHECK: call {{.*}}@__heddle_leaf_read2(ptr %0,
// CHECK: call {{.*}}@__heddle_leaf_read1(
int three_bytes(const char* p) { return p[0] + p[1] + p[2]; }

// CHECK-LABEL: @one_granule(
// CHECK: call {{.*}}@__heddle_leaf_read8(
int one_granule(const struct Record* r) { return r->a + r->b; }

// CHECK-LABEL: @two_granules(
// CHECK-COUNT-2: call {{.*}}@__heddle_leaf_read4(
int two_granules(const struct Record* r) { return r->b + r->c; }

// CHECK-LABEL: @gap(
// CHECK-COUNT-2: call {{.*}}@__heddle_leaf_read1(
int gap(const char* p) { return p[0] + p[3]; }

// CHECK-LABEL: @two_kinds(
// CHECK: call {{.*}}@__heddle_leaf_read4(
// CHECK: call {{.*}}@__heddle_leaf_write4(
void two_kinds(struct Record* r) { r->a = r->b; }

// CHECK-LABEL: @two_lines(
// CHECK-COUNT-2: call {{.*}}@__heddle_leaf_write4(
void two_lines(struct Record* r, int value) {
  r->a = value;
  r->b = value;
}

static void set(int* field, int value) { *field = value; }

// CHECK-LABEL: @two_callers(
// CHECK-COUNT-2: call {{.*}}@__heddle_leaf_write4(
void two_callers(struct Record* r, int value) {
  set(&r->a, value);
  set(&r->b, value);
}

int unknown(void);

// CHECK-LABEL: @barrier(
// CHECK-COUNT-2: call {{.*}}@__heddle_write4(
void barrier(struct Record* r) { r->a = unknown(), r->b = unknown(); }

// CHECK-LABEL: @branch(
// CHECK-COUNT-2: call {{.*}}@__heddle_leaf_read4(
int branch(const struct Record* r) { return r->a != 0 && r->b != 0; }
