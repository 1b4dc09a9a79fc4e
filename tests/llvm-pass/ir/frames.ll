; A frame is pushed where calls are made, and popped on every way out.
; RUN: instrument -heddle-crossings=0 | check

declare void @may_throw()
declare void @call() nounwind
declare i32 @setjmp(ptr) nounwind returns_twice
declare i32 @__gxx_personality_v0(...)
@type = external constant ptr

; CHECK-LABEL: @leaf(
; CHECK-NEXT: ret void
define void @leaf() sanitize_thread {
  ret void
}

; CHECK-LABEL: @tail_call(
; CHECK: %below = load volatile ptr, ptr addrspace(257)
; CHECK: call ptr @llvm.returnaddress
; CHECK: mul i64 {{.*}}, 1540483477
; CHECK: call i64 @llvm.fshl.i64({{.*}}, i64 23)
; CHECK: call ptr @llvm.stacksave
; CHECK: store volatile ptr {{.*}}, ptr addrspace(257)
; CHECK-NEXT: call void @call()
; CHECK: store volatile ptr %below
; CHECK-NEXT: ret void
define void @tail_call() {
  tail call void @call()
  ret void
}

; CHECK-LABEL: @must_tail(
; CHECK: store volatile ptr %below
; CHECK-NEXT: musttail call
define void @must_tail() {
  call void @call()
  musttail call void @call()
  ret void
}

; CHECK-LABEL: @call_on_one_path(
; CHECK-NOT: %below
; CHECK: @__heddle_leaf_write4(ptr %a,
; CHECK: slow:
; CHECK-NEXT: getelementptr
; CHECK-NEXT: %below = load
; CHECK: @__heddle_write4(ptr %b)
; CHECK: store volatile ptr %below
; CHECK: @__heddle_leaf_write4(ptr %c,
define void @call_on_one_path(ptr %a, ptr %b, ptr %c, i1 %rare) sanitize_thread {
  store i32 0, ptr %a
  br i1 %rare, label %slow, label %end
slow:
  store i32 0, ptr %b
  call void @call()
  br label %end
end:
  store i32 0, ptr %c
  ret void
}

; CHECK-LABEL: @call_in_a_loop(
; CHECK: %below = load
; CHECK: loop:
define void @call_in_a_loop(i1 %again) {
  br label %loop
loop:
  call void @call()
  br i1 %again, label %loop, label %end
end:
  ret void
}

; CHECK-LABEL: @unwinding(
; CHECK: invoke void @may_throw()
; CHECK: landingpad
; CHECK-NEXT: cleanup
; CHECK: store volatile ptr %below
; CHECK-NEXT: resume
define void @unwinding() {
  call void @may_throw()
  ret void
}

; CHECK-LABEL: @catching(
; CHECK: landingpad
; CHECK-NEXT: cleanup
; CHECK-NEXT: catch ptr @type
; CHECK-NEXT: [[OWN:%.*]] = getelementptr i8, ptr %below, i64 24
; CHECK: store volatile ptr [[OWN]]
; CHECK: store volatile ptr %below
; CHECK-NEXT: resume
define void @catching() personality ptr @__gxx_personality_v0 {
  invoke void @may_throw() to label %end unwind label %pad
end:
  ret void
pad:
  %exception = landingpad {ptr, i32} catch ptr @type
  resume {ptr, i32} %exception
}

; CHECK-LABEL: @returning_twice(
; CHECK: call i32 @setjmp
; CHECK-NEXT: [[OWN:%.*]] = getelementptr i8, ptr %below, i64 24
; CHECK: store volatile ptr [[OWN]]
define void @returning_twice(ptr %buffer) {
  call i32 @setjmp(ptr %buffer)
  ret void
}

; CHECK-LABEL: @locals(
; CHECK-NEXT: %fixed = alloca
; CHECK: %varying = alloca
; CHECK-NEXT: [[POINTER:%.*]] = call ptr @llvm.stacksave
; CHECK: store volatile ptr [[POINTER]]
define void @locals(i64 %size) {
  call void @call()
  %fixed = alloca i32
  %varying = alloca i8, i64 %size
  call void @call()
  ret void
}
