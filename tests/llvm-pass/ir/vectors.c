// Every way to touch some lanes of a vector is checked. exactness.cc tests which lanes.
// RUN: compile -O1 -march=skylake-avx512 -emit-llvm | check_hooks

typedef char Bytes __attribute__((vector_size(16)));
typedef int Ints __attribute__((vector_size(16)));
typedef long long Longs __attribute__((vector_size(16)));

// CHECK-LABEL: @masked_load(
// CHECK: call {{.*}}@__heddle_read_range(
Ints masked_load(const Ints* from, Ints mask) { return __builtin_ia32_maskloadd(from, mask); }

// CHECK-LABEL: @constant_mask(
// CHECK: call {{.*}}@__heddle_leaf_write4(
// CHECK: call {{.*}}@__heddle_leaf_write8(
void constant_mask(Ints* to, Ints value) {
  __builtin_ia32_maskstored(to, (Ints){-1, 0, -1, -1}, value);
}

// CHECK-LABEL: @masked_bytes(
// CHECK: call {{.*}}@__heddle_write_range(
void masked_bytes(char* to, Bytes value, Bytes mask) { __builtin_ia32_maskmovdqu(value, mask, to); }

// CHECK-LABEL: @unaligned(
// CHECK: call {{.*}}@__heddle_read_range(ptr %0, i64 16,
Bytes unaligned(const char* from) { return __builtin_ia32_lddqu(from); }

// CHECK-LABEL: @non_temporal(
// CHECK: call {{.*}}@__heddle_write_range(ptr %0, i64 16,
void non_temporal(Ints* to, Ints value) { __builtin_nontemporal_store(value, to); }

// Two of the four indices are used.
// CHECK-LABEL: @gather(
// CHECK: getelementptr [8 x i8], ptr %0, <2 x i32>
// CHECK: call {{.*}}@__heddle_leaf_read8(
Longs gather(const long long* from, Ints indices, Longs mask) {
  return __builtin_ia32_gatherd_q(mask, from, indices, mask, 8);
}

// CHECK-LABEL: @scatter(
// CHECK: call {{.*}}@__heddle_leaf_write4(
void scatter(int* to, Ints indices, unsigned char mask) {
  __builtin_ia32_scattersiv4si(to, mask, indices, indices, 4);
}

// CHECK-LABEL: @compress(
// CHECK: @llvm.ctpop
// CHECK: call {{.*}}@__heddle_write_range(
void compress(Ints* to, Ints value, unsigned char mask) {
  __builtin_ia32_compressstoresi128_mask(to, value, mask);
}

// CHECK-LABEL: @truncate_to_bytes(
// CHECK: mul i64 {{.*}}, 1{{$}}
// CHECK: call {{.*}}@__heddle_write_range(
void truncate_to_bytes(Bytes* to, Ints value) { __builtin_ia32_pmovdb128mem_mask(to, value, 7); }
