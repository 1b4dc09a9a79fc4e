; Each size and alignment gets the right inline test and the right hook.
; RUN: instrument -heddle-crossings=0 | check_hooks

; CHECK-LABEL: @aligned_word(
; CHECK: %word = load volatile i64, ptr %shadow
; CHECK: %key = load volatile i64, ptr addrspace(257)
; CHECK: and i64 {{.*}}, 34359738367
; CHECK: br i1 {{.*}} !prof
; CHECK: notail call preserve_mostcc void @__heddle_leaf_read8(ptr %p, ptr {{.*}}) [[NOMERGE:#[0-9]+]]
define i64 @aligned_word(ptr %p) sanitize_thread {
  %v = load i64, ptr %p, align 8
  ret i64 %v
}

; The word shows where the granules of the structure begin, so nothing is masked.
; CHECK-LABEL: @fields(
; CHECK: %shadow = inttoptr
; CHECK: call {{.*}}@__heddle_leaf_write8(
; CHECK-NOT: {{%flip|, -8}}
; CHECK: getelementptr i8, ptr %shadow, i64 8
; CHECK: call {{.*}}@__heddle_leaf_write2(
define void @fields(ptr %p) sanitize_thread {
  store i64 0, ptr %p, align 8
  %field = getelementptr inbounds i8, ptr %p, i64 14
  store i16 0, ptr %field, align 2
  ret void
}

; CHECK-LABEL: @unknown_offset(
; CHECK: and i64 {{.*}}, -8
; CHECK: [[OFFSET:%.*]] = and i64 {{.*}}, 7
; CHECK: getelementptr i64, ptr addrspace(257) {{.*}}, i64 [[OFFSET]]
; CHECK: call {{.*}}@__heddle_leaf_write1(
define void @unknown_offset(ptr %p) sanitize_thread {
  store i8 0, ptr %p
  ret void
}

; CHECK-LABEL: @misaligned_word(
; CHECK: add i64 {{.*}}, 7
; CHECK-COUNT-2: load volatile i64, ptr %
; CHECK: call {{.*}}@__heddle_leaf_read8(
define i64 @misaligned_word(ptr %p) sanitize_thread {
  %v = load i64, ptr %p, align 1
  ret i64 %v
}

; CHECK-LABEL: @wide(
; CHECK-COUNT-4: load volatile i64, ptr %
; CHECK: call {{.*}}@__heddle_write_range(ptr %p, i64 32,
define void @wide(ptr %p, <8 x float> %v) sanitize_thread {
  store <8 x float> %v, ptr %p, align 32
  ret void
}

; CHECK-LABEL: @odd_sizes(
; CHECK: call {{.*}}@__heddle_write_range(ptr %a, i64 3,
; CHECK: call {{.*}}@__heddle_write_range(ptr %b, i64 10,
; CHECK: call {{.*}}@__heddle_leaf_write1(ptr %c,
; CHECK: call {{.*}}@__heddle_leaf_write8(
define void @odd_sizes(ptr %a, ptr %b, ptr %c, x86_fp80 %v) sanitize_thread {
  store i24 0, ptr %a, align 1
  store x86_fp80 %v, ptr %b, align 16
  store {i8, i64} zeroinitializer, ptr %c, align 8
  ret void
}

; CHECK-LABEL: @bulk(
; CHECK: call {{.*}}@__heddle_read_range(ptr %b, i64 24,
; CHECK: call {{.*}}@__heddle_write_range(ptr %a, i64 24,
; CHECK: call void @llvm.memcpy
; CHECK: call {{.*}}@__heddle_memcpy(ptr %a, ptr %b, i64 65,
; CHECK: call {{.*}}@__heddle_memmove(ptr %a, ptr %b, i64 %n,
; CHECK: call {{.*}}@__heddle_memset(ptr %a, i32 255, i64 %n,
; CHECK-NEXT: ret void
define void @bulk(ptr %a, ptr %b, i64 %n) sanitize_thread {
  call void @llvm.memcpy.p0.p0.i64(ptr %a, ptr %b, i64 24, i1 false)
  call void @llvm.memcpy.p0.p0.i64(ptr %a, ptr %b, i64 65, i1 false)
  call void @llvm.memmove.p0.p0.i64(ptr %a, ptr %b, i64 %n, i1 false)
  call void @llvm.memset.p0.i64(ptr %a, i8 -1, i64 %n, i1 false)
  ret void
}

; CHECK-LABEL: @by_value(
; CHECK: call {{.*}}@__heddle_read_range(ptr %p, i64 40, ptr null)
define void @by_value(ptr %p) sanitize_thread {
  call void @take(ptr byval([5 x i64]) %p)
  ret void
}

; CHECK-LABEL: @other_address_space(
define void @other_address_space(ptr addrspace(256) %p) sanitize_thread {
  store i32 0, ptr addrspace(256) %p
  ret void
}

; CHECK-LABEL: @vptr(
; CHECK: br i1
; CHECK: call void @__heddle_write_vptr(ptr %p, ptr %table,
; CHECK: store ptr %table, ptr %p
define void @vptr(ptr %p, ptr %table) sanitize_thread {
  store ptr %table, ptr %p, align 8, !tbaa !0
  ret void
}

; CHECK-LABEL: @before_a_trap(
; CHECK-NOT: br
; CHECK: call {{.*}}@__heddle_test_leaf_write4(
define void @before_a_trap(ptr %p) sanitize_thread {
  store i32 0, ptr %p
  call void @llvm.trap()
  unreachable
}

; CHECK-LABEL: @compact(
; CHECK-NOT: br
; CHECK: call {{.*}}@__heddle_test_leaf_write4(
define void @compact(ptr %p) sanitize_thread "heddle-compact" {
  store i32 0, ptr %p
  ret void
}

declare void @take(ptr byval([5 x i64]))

; CHECK: attributes [[NOMERGE]] = { nomerge }

!0 = !{!1, !1, i64 0}
!1 = !{!"vtable pointer", !2, i64 0}
!2 = !{!"Simple C++ TBAA"}
