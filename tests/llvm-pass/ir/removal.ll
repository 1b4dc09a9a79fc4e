; Checks that can find nothing new are removed, and no others.
; RUN: instrument | check_hooks
; RUN: instrument -heddle-omit-locals=0 | check LOCALS
; RUN: instrument -heddle-omit-constants=0 | check CONSTANTS
; RUN: instrument -heddle-omit-counters=0 | check COUNTERS
; RUN: instrument -heddle-omit-covered=0 | check COVERED
; RUN: instrument -heddle-omit-read-before-write=0 | check READS

@table = constant [2 x i32] [i32 1, i32 2]
@__profc_function = private global i64 0

declare void @unknown(ptr) nounwind
declare i32 @claims_to_be_pure() nounwind willreturn nosync nofree memory(none)
declare double @cos(double) nounwind willreturn memory(write)

; CHECK-LABEL: @locals(
; CHECK: call {{.*}}@__heddle_write4(ptr %escapes)
; LOCALS: call {{.*}}@__heddle_write4(ptr %private)
define void @locals() sanitize_thread {
  %private = alloca i32
  %escapes = alloca i32
  store i32 0, ptr %private
  store i32 0, ptr %escapes
  call void @unknown(ptr %escapes)
  ret void
}

; CHECK-LABEL: @constants(
; CHECK: call {{.*}}@__heddle_leaf_read8(ptr %object,
; CONSTANTS: call {{.*}}@__heddle_leaf_read4(ptr @table,
; CONSTANTS: call {{.*}}@__heddle_leaf_read8(ptr %vtable,
; COUNTERS: call {{.*}}@__heddle_leaf_write8(ptr @__profc_function,
define void @constants(ptr %object) sanitize_thread {
  %entry = load i32, ptr @table
  %vtable = load ptr, ptr %object, !tbaa !0
  %method = load ptr, ptr %vtable
  store i64 1, ptr @__profc_function
  atomicrmw add ptr @__profc_function, i64 1 monotonic
  ret void
}

; CHECK-LABEL: @covered(
; CHECK: call {{.*}}@__heddle_write8(ptr %p)
; COVERED-LABEL: @covered(
; COVERED: call {{.*}}@__heddle_read4(
define void @covered(ptr %p, i1 %c, double %x) sanitize_thread {
  store i64 0, ptr %p
  call double @cos(double %x)
  br i1 %c, label %then, label %end
then:
  %half = getelementptr inbounds i8, ptr %p, i64 4
  %v = load i32, ptr %half
  br label %end
end:
  ret void
}

; CHECK-LABEL: @wider_or_stronger(
; CHECK: call {{.*}}@__heddle_leaf_read4(
; CHECK: call {{.*}}@__heddle_leaf_read8(
; CHECK: call {{.*}}@__heddle_leaf_write2(
define void @wider_or_stronger(ptr %p) sanitize_thread {
  %a = load i32, ptr %p
  %b = load i64, ptr %p
  store i16 0, ptr %p
  ret void
}

; CHECK-LABEL: @barriers(
; CHECK-COUNT-3: call {{.*}}@__heddle_write4(
; CHECK: call {{.*}}@__heddle_atomic_fence(
; CHECK-COUNT-2: call {{.*}}@__heddle_write4(
define void @barriers(ptr %p) sanitize_thread {
  store i32 0, ptr %p
  call void @unknown(ptr null)
  store i32 1, ptr %p
  call i32 @claims_to_be_pure()
  store i32 2, ptr %p
  fence release
  store i32 3, ptr %p
  call void asm sideeffect "", ""()
  store i32 4, ptr %p
  ret void
}

; CHECK-LABEL: @barrier_on_one_path(
; CHECK-COUNT-2: call {{.*}}@__heddle_leaf_write4(
define void @barrier_on_one_path(ptr %p, i1 %c) sanitize_thread {
  store i32 0, ptr %p
  br i1 %c, label %then, label %end
then:
  call void @unknown(ptr null)
  br label %end
end:
  store i32 1, ptr %p
  ret void
}

; CHECK-LABEL: @barrier_on_the_back_edge(
; CHECK-COUNT-2: call {{.*}}@__heddle_write4(
define void @barrier_on_the_back_edge(ptr %p, i1 %c) sanitize_thread {
  store i32 0, ptr %p
  br label %loop
loop:
  store i32 1, ptr %p
  call void @unknown(ptr null)
  br i1 %c, label %loop, label %end
end:
  ret void
}

; CHECK-LABEL: @increment(
; CHECK: call {{.*}}@__heddle_leaf_write4(
; READS-LABEL: @increment(
; READS-NOT: define
; READS: call {{.*}}@__heddle_leaf_read4(
define void @increment(ptr %p) sanitize_thread {
  %v = load i32, ptr %p
  %next = add i32 %v, 1
  store i32 %next, ptr %p
  ret void
}

; CHECK-LABEL: @write_that_may_not_follow(
; CHECK: call {{.*}}@__heddle_leaf_read4(
; CHECK: call {{.*}}@__heddle_leaf_write4(
define void @write_that_may_not_follow(ptr %p, i1 %c) sanitize_thread {
  %v = load i32, ptr %p
  br i1 %c, label %then, label %end
then:
  store i32 0, ptr %p
  br label %end
end:
  ret void
}

; CHECK-LABEL: @write_after_acquire(
; CHECK: call {{.*}}@__heddle_leaf_read4(
; CHECK: call {{.*}}@__heddle_atomic_load4(
; CHECK: call {{.*}}@__heddle_leaf_write4(
define void @write_after_acquire(ptr %p, ptr %flag) sanitize_thread {
  %v = load i32, ptr %p
  %f = load atomic i32, ptr %flag acquire, align 4
  store i32 0, ptr %p
  ret void
}

!0 = !{!1, !1, i64 0}
!1 = !{!"vtable pointer", !2, i64 0}
!2 = !{!"Simple C++ TBAA"}
