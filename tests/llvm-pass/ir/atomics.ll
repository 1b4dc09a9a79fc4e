; Atomic operations go to the engine with their order, also in functions that are not checked.
; RUN: instrument -heddle-crossings=0 | check_hooks

; CHECK-LABEL: @loads_and_stores(
; CHECK: call i8 @__heddle_atomic_load1(ptr %p, i32 0,
; CHECK: call i64 @__heddle_atomic_load8(ptr %p, i32 2,
; CHECK-NEXT: inttoptr
; CHECK: call void @__heddle_atomic_store2(ptr %p, i16 zeroext -1, i32 3,
; CHECK: call void @__heddle_atomic_store4(ptr %p, i32 1065353216, i32 5,
; CHECK: call i128 @__heddle_atomic_load16(ptr %p, i32 5,
define void @loads_and_stores(ptr %p) {
  %a = load atomic i8, ptr %p monotonic, align 1
  %b = load atomic ptr, ptr %p acquire, align 8
  store atomic i16 -1, ptr %p release, align 2
  store atomic float 1.0, ptr %p seq_cst, align 4
  %c = load atomic i128, ptr %p seq_cst, align 16
  ret void
}

; CHECK-LABEL: @updates(
; CHECK: call i32 @__heddle_atomic_update4(ptr %p, i32 7, i32 0, i32 4,
; CHECK: call i32 @__heddle_atomic_update4(ptr %p, i32 7, i32 2, i32 3,
; CHECK: call i32 @__heddle_atomic_update4(ptr %p, i32 7, i32 6, i32 0,
define void @updates(ptr %p) {
  atomicrmw xchg ptr %p, i32 7 acq_rel
  atomicrmw sub ptr %p, i32 7 release
  atomicrmw nand ptr %p, i32 7 monotonic
  ret void
}

; CHECK-LABEL: @maximum(
; CHECK: call i32 @__heddle_atomic_load4(ptr %p, i32 0,
; CHECK: [[OLD:%.*]] = phi i32
; CHECK: call i32 @__heddle_atomic_compare_exchange4(ptr %p, i32 [[OLD]], i32 {{.*}}, i32 4, i32 0,
; CHECK: ret i32 [[OLD]]
define i32 @maximum(ptr %p, i32 %v) {
  %old = atomicrmw max ptr %p, i32 %v acq_rel
  ret i32 %old
}

; CHECK-LABEL: @weak_exchange(
; CHECK: [[FOUND:%.*]] = {{.*}}call i64 @__heddle_atomic_compare_exchange8(ptr %p, i64 1, i64 2, i32 3, i32 2,
; CHECK: icmp eq i64 [[FOUND]], 1
define {i64, i1} @weak_exchange(ptr %p) {
  %pair = cmpxchg weak ptr %p, i64 1, i64 2 release acquire
  ret {i64, i1} %pair
}

; CHECK-LABEL: @fences(
; CHECK-NEXT: call void @__heddle_atomic_fence(i32 2)
define void @fences() {
  fence acquire
  fence syncscope("singlethread") seq_cst
  ret void
}

; CHECK-LABEL: @one_thread(
; CHECK: call {{.*}}@__heddle_leaf_write4(
; CHECK: atomicrmw add
define void @one_thread(ptr %p) sanitize_thread {
  atomicrmw add ptr %p, i32 1 syncscope("singlethread") seq_cst
  ret void
}

; CHECK-LABEL: @misaligned(
; CHECK-NEXT: load atomic i128
; CHECK-NEXT: call void @__tsan_acquire(ptr %p)
define void @misaligned(ptr %p) {
  %v = load atomic i128, ptr %p acquire, align 8
  ret void
}

; CHECK-LABEL: @library_call_of_native_size(
; CHECK: and i64 {{.*}}, 15
; CHECK: call i128 @__heddle_atomic_compare_exchange16(ptr %p, {{.*}}, i32 4, i32 2,
; CHECK: call void @__tsan_release(ptr %p)
; CHECK-NEXT: call i1 @__atomic_compare_exchange(
; CHECK-NEXT: call void @__tsan_acquire(ptr %p)
; CHECK: phi i1
define i1 @library_call_of_native_size(ptr %p, ptr %old, ptr %new) nounwind {
  %done = call i1 @__atomic_compare_exchange(i64 16, ptr %p, ptr %old, ptr %new, i32 4, i32 2)
  ret i1 %done
}

; CHECK-LABEL: @large_library_call(
; CHECK: call void @__tsan_release(ptr %p)
; CHECK-NEXT: call void @__atomic_store(
; CHECK-NOT: call void @__tsan_acquire
define void @large_library_call(ptr %p, ptr %new) nounwind {
  call void @__atomic_store(i64 24, ptr %p, ptr %new, i32 3)
  ret void
}

declare i1 @__atomic_compare_exchange(i64, ptr, ptr, ptr, i32, i32)
declare void @__atomic_store(i64, ptr, ptr, i32)
