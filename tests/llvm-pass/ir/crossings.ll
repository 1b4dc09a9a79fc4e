; Control that may pass into or out of an opaque library is tested, and no other.
; RUN: instrument | check

; CHECK: [[SEND:@heddle.symbol[.0-9]*]] = private global { i32, i64 } { i32 -1, i64 {{-?[0-9]+}} }
; CHECK-NOT: @heddle.symbol{{.*}} = private

declare void @send() nounwind
declare hidden void @own() nounwind
declare i64 @strlen(ptr) nounwind
declare void @_ZNSt6thread4joinEv(ptr) nounwind

; CHECK-LABEL: @calls_by_name(
; CHECK: load volatile i32, ptr [[SEND]]
; CHECK: call {{.*}}@__heddle_cross_to_symbol(ptr [[SEND]])
; CHECK: call void @send()
; CHECK: call {{.*}}@__heddle_cross_out()
; CHECK: call {{.*}}@__heddle_cross_to_symbol(ptr [[SEND]])
; CHECK: call void @send()
; CHECK: call {{.*}}@__heddle_cross_out()
; CHECK-NOT: __heddle_cross
; CHECK: ret void
define internal void @calls_by_name() {
  call void @send()
  call void @send()
  ret void
}

; CHECK-LABEL: @stays_at_home(
; CHECK-NOT: __heddle_cross
; CHECK: ret void
define internal void @stays_at_home(ptr %object) {
  call void @own()
  call void @calls_by_name() nounwind
  call i64 @strlen(ptr %object)
  call void @_ZNSt6thread4joinEv(ptr %object)
  ret void
}

; CHECK-LABEL: @calls_through_pointer(
; CHECK: getelementptr i8, ptr @__heddle_opaque_pages
; CHECK: call {{.*}}@__heddle_cross_to_pointer(ptr %function)
; CHECK: invoke void %function()
; CHECK: call {{.*}}@__heddle_cross_out()
; CHECK: ret void
; CHECK: landingpad
; CHECK: call {{.*}}@__heddle_cross_out()
; CHECK: resume
define internal void @calls_through_pointer(ptr %function) {
  call void %function()
  ret void
}

; CHECK-LABEL: @callback(
; CHECK: [[LIBRARY:%.*]] = load volatile i32, ptr addrspace(257)
; CHECK: call {{.*}}@__heddle_cross_out()
; CHECK: call {{.*}}@__heddle_leaf_write4(
; CHECK: store i32 1
; CHECK: call {{.*}}@__heddle_cross_back(i32 [[LIBRARY]])
; CHECK: ret void
define void @callback(ptr %data) sanitize_thread {
  store i32 1, ptr %data
  ret void
}

; CHECK-LABEL: @touches_nothing(
; CHECK-NEXT: ret i32
define i32 @touches_nothing(i32 %number) sanitize_thread {
  ret i32 %number
}
