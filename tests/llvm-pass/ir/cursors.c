// A buffer that a loop fills at its own pace is checked after the loop, if it can have no gaps.
// exactness.cc tests that the ranges are exact.
// RUN: compile -O1 -g -emit-llvm | check CHECK --implicit-check-not='call {{.*}}write{{[1_]}}'
// RUN: compile -O1 -g -emit-llvm -fplugin="$plugin" -mllvm -heddle-loop-cursors=0 | check INSIDE

// The count is stored before the byte.
// CHECK-LABEL: @pointer(
// CHECK: call {{.*}}@__heddle_write_range(
// CHECK: [[COUNT:%.*]] = add i64 {{.*}}, 1{{$}}
// CHECK: store volatile i64 [[COUNT]]
// CHECK-NEXT: store i8
// INSIDE-LABEL: @pointer(
// INSIDE: call {{.*}}@__heddle_leaf_write1(
// INSIDE-LABEL: @narrow_index(
char* pointer(char* out, const char* in, long size) {
  for (long i = 0; i < size; i++) {
    if (in[i] != ' ') *out++ = 1;
  }
  return out;
}

// CHECK-LABEL: @narrow_index(
// CHECK: call {{.*}}@__heddle_write_range(
int narrow_index(int* out, const int* in, int size, int count) {
  for (int i = 0; i < size; i++) {
    if (in[i] > 0) out[count++] = i;
  }
  return count;
}

#define ESCAPE(c) ((c) == '"' ? * out++ = '\\' : 0, *out++ = (c))

// CHECK-LABEL: @two_paths(
// CHECK: call {{.*}}@__heddle_write_range(
void two_paths(char* restrict out, const char* in, long size) {
  for (long i = 0; i < size; i++) ESCAPE(in[i]);
}

// CHECK-LABEL: @reads(
// CHECK-COUNT-2: call {{.*}}@__heddle_read_range(
long reads(const char* present, const long* values, long size) {
  long sum = 0;
  for (long i = 0; i < size; i++) {
    if (present[i] != 0) sum += *values++;
  }
  return sum;
}

// CHECK-LABEL: @two_lines(
// CHECK-COUNT-2: call {{.*}}@__heddle_leaf_write1(
void two_lines(char* out, const char* in, long size) {
  for (long i = 0; i < size; i++) {
    if (in[i] == '"') *out++ = '\\';
    *out++ = 1;
  }
}

// CHECK-LABEL: @skips(
// CHECK: call {{.*}}@__heddle_leaf_write1(
void skips(char* out, const char* in, long size) {
  for (long i = 0; i < size; i++) {
    if (in[i] == 1) *out++ = 1;
    if (in[i] == 2) out++;
  }
}

// CHECK-LABEL: @wraps(
// CHECK: call {{.*}}@__heddle_leaf_write1(
void wraps(char* out, const char* in, long size, unsigned count) {
  for (long i = 0; i < size; i++) {
    if (in[i] != 0) out[count++] = 1;
  }
}

// Nothing shows that this ends soon.
// CHECK-LABEL: @idles(
// CHECK: call {{.*}}@__heddle_leaf_write1(
void idles(char* out, unsigned long limit) {
  for (unsigned long i = 0; i < limit; i++) {
    if (i * i % 1000003 == 1) *out++ = 1;
  }
}

void unknown(void);

// CHECK-LABEL: @barrier(
// CHECK: call {{.*}}@__heddle_write1(
void barrier(char* out, const char* in, long size) {
  for (long i = 0; i < size; i++) {
    if (in[i] != 0) *out++ = 1;
    unknown();
  }
}
