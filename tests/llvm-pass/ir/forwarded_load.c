// A load of what the last iteration stored is not replaced by one before the loop that has no line.
// RUN: compile -O2 -gline-tables-only -fno-discard-value-names -emit-llvm | check

// CHECK-LABEL: @carry(
// CHECK-NOT: load_initial
void carry(int* values, const int* steps, long count) {
  for (long i = 0; i < count; i++) {
    values[i + 1] = steps[i] + 2;
    values[i + count + 1] = values[i] * 3;
  }
}
