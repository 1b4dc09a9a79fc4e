; A local is not checked if every copy of its address is known, and stays checked otherwise.
; RUN: instrument | check CHECK --implicit-check-not='call {{.*}}write1('
; RUN: instrument -heddle-omit-lent-locals=0 | check LENT
; RUN: instrument -heddle-omit-private-arguments=0 | check ARGUMENTS

@global = global ptr null

declare void @unknown(ptr)
declare void @reads(ptr nocapture)
declare void @free(ptr allocptr) allockind("free")
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)

define linkonce_odr ptr @identity(ptr %p) {
  ret ptr %p
}
define weak void @replaceable(ptr %p) {
  ret void
}
define linkonce_odr void @variadic(...) {
  ret void
}
define linkonce_odr void @assign(ptr %to, ptr %value) {
  store ptr %value, ptr %to
  ret void
}
define linkonce_odr void @publish_contents(ptr %holder) {
  %value = load ptr, ptr %holder
  store ptr %value, ptr @global
  ret void
}
define linkonce_odr void @endless(ptr %p) {
  %next = getelementptr i8, ptr %p, i64 1
  call void @endless(ptr %next)
  ret void
}

; CHECK-LABEL: @calls(
; CHECK: call {{.*}}write1(ptr %returned)
; CHECK: call {{.*}}write1(ptr %replaced)
; CHECK: call {{.*}}write1(ptr %extra)
; LENT: call {{.*}}write1(ptr %lent)
define void @calls() sanitize_thread {
  %lent = alloca i8
  %returned = alloca i8
  %replaced = alloca i8
  %extra = alloca i8
  call ptr @endless_identity(ptr %lent)
  %same = call ptr @identity(ptr %returned)
  call void @unknown(ptr %same)
  call void @replaceable(ptr %replaced)
  call void (...) @variadic(ptr %extra)
  store i8 0, ptr %lent
  store i8 0, ptr %returned
  store i8 0, ptr %replaced
  store i8 0, ptr %extra
  ret void
}
define linkonce_odr ptr @endless_identity(ptr %p) {
  call void @endless(ptr %p)
  ret ptr %p
}

; Its other fields, and the bytes of its buffer, may go anywhere.
; CHECK-LABEL: @short_string(
; LENT: call {{.*}}write1(ptr %string)
define void @short_string(ptr %out, i64 %size) sanitize_thread {
  %string = alloca [32 x i8]
  store i8 0, ptr %string
  %buffer = getelementptr i8, ptr %string, i64 16
  call void @assign(ptr %string, ptr %buffer)
  %data = load ptr, ptr %string
  call void @llvm.memcpy.p0.p0.i64(ptr %out, ptr %data, i64 %size, i1 false)
  %field = getelementptr i8, ptr %string, i64 8
  call void @publish_contents(ptr %field)
  call void @free(ptr %data)
  ret void
}

; CHECK-LABEL: @read_back(
; CHECK: call {{.*}}write1(ptr %loaded)
; CHECK: call {{.*}}write1(ptr %copied)
; CHECK: call {{.*}}write1(ptr %as_integer)
; CHECK: call {{.*}}write1(ptr %by_unknown)
define i64 @read_back(ptr %out) sanitize_thread {
  %loaded = alloca ptr
  %copied = alloca ptr
  %as_integer = alloca ptr
  %by_unknown = alloca ptr
  store i8 0, ptr %loaded
  store i8 0, ptr %copied
  store i8 0, ptr %as_integer
  store i8 0, ptr %by_unknown
  store ptr %loaded, ptr %loaded
  store ptr %copied, ptr %copied
  store ptr %as_integer, ptr %as_integer
  store ptr %by_unknown, ptr %by_unknown
  call void @publish_contents(ptr %loaded)
  call void @llvm.memcpy.p0.p0.i64(ptr %out, ptr %copied, i64 8, i1 false)
  call void @reads(ptr %by_unknown)
  %number = load i64, ptr %as_integer
  ret i64 %number
}

; CHECK-LABEL: @holders(
; CHECK: call {{.*}}write1(ptr %in_shared)
; CHECK: call {{.*}}write1(ptr %in_either)
; CHECK: call {{.*}}write1(ptr %in_both)
define void @holders(ptr %out, i1 %c) sanitize_thread {
  %in_private = alloca i8
  %in_shared = alloca i8
  %in_either = alloca i8
  %in_both = alloca i8
  %private = alloca ptr
  %shared = alloca ptr
  store ptr %in_private, ptr %private
  store ptr %in_shared, ptr %shared
  call void @unknown(ptr %shared)
  %either = select i1 %c, ptr %private, ptr %out
  store ptr %in_either, ptr %either
  call void @assign(ptr %in_both, ptr %in_both)
  call void @assign(ptr %out, ptr %in_both)
  store i8 0, ptr %in_private
  store i8 0, ptr %in_shared
  store i8 0, ptr %in_either
  store i8 0, ptr %in_both
  ret void
}

; The outermost call has a caller that the search does not see.
; CHECK-LABEL: @own_argument(
; CHECK: call {{.*}}write1(ptr %local)
define void @own_argument(ptr %out) sanitize_thread {
  %local = alloca ptr
  store i8 0, ptr %local
  call void @own_argument(ptr %local)
  store ptr %local, ptr %out
  ret void
}

; CHECK-LABEL: @integers(
; CHECK: call {{.*}}write1(ptr %relative,
define i64 @integers(ptr %origin, i64 %n) sanitize_thread {
  %measured = alloca [8 x i8]
  %relative = alloca i8
  store i8 0, ptr %measured
  store i8 0, ptr %relative
  %end = getelementptr i8, ptr %measured, i64 %n
  %a = ptrtoint ptr %end to i64
  %b = ptrtoint ptr %measured to i64
  %length = sub i64 %a, %b
  %c = ptrtoint ptr %relative to i64
  %d = ptrtoint ptr %origin to i64
  %distance = sub i64 %c, %d
  ret i64 %distance
}

; CHECK-LABEL: define {{.*}}@recursive(
; CHECK: call {{.*}}write1(ptr %mixed)
; ARGUMENTS: call {{.*}}write1(ptr %always)
define internal void @recursive(ptr %always, ptr %mixed) sanitize_thread {
  store i8 0, ptr %always
  store i8 0, ptr %mixed
  call void @recursive(ptr %always, ptr %always)
  call void @inner(ptr %mixed)
  ret void
}

; CHECK-LABEL: define {{.*}}@inner(
; CHECK: call {{.*}}write1(ptr %p,
define internal void @inner(ptr %p) sanitize_thread {
  store i8 0, ptr %p
  ret void
}

; CHECK-LABEL: define {{.*}}@address_taken(
; CHECK: call {{.*}}write1(ptr %p,
define internal void @address_taken(ptr %p) sanitize_thread {
  store i8 0, ptr %p
  ret void
}

; CHECK-LABEL: define {{.*}}@exported(
; CHECK: call {{.*}}write1(ptr %p,
define linkonce_odr void @exported(ptr %p) sanitize_thread {
  store i8 0, ptr %p
  ret void
}

define void @caller(ptr %shared) {
  %local = alloca i8
  call void @recursive(ptr %local, ptr %shared)
  call void @address_taken(ptr %local)
  call void @unknown(ptr @address_taken)
  call void @exported(ptr %local)
  ret void
}
