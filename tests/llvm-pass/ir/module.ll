; What the plugin does to a module as a whole, and the functions that it leaves alone.
; RUN: instrument -o once.ll && check_hooks <once.ll
; RUN: opt -load-pass-plugin="$plugin" -passes=heddle-race -S <once.ll | check_hooks
; RUN: (triple=aarch64-linux-gnu instrument 2>&1 || true) | check TARGET

; TARGET: error: heddle: -race supports only x86-64 Linux, not aarch64
; CHECK: @llvm.global_ctors = {{.*}} { i32 1, ptr @heddle.module_constructor.[[#VERSION:]], ptr @heddle.module_constructor.{{[0-9]+}} }

@chosen = ifunc void (), ptr @resolver
@features = global i32 0

; CHECK-LABEL: @resolver(
; CHECK-NEXT: call void @helper_of_resolver
define internal ptr @resolver() sanitize_thread {
  call void @helper_of_resolver()
  ret ptr @excluded
}

; CHECK-LABEL: define {{.*}}@helper_of_resolver(
; CHECK-NEXT: store
define internal void @helper_of_resolver() sanitize_thread {
  store i32 1, ptr @features
  ret void
}

; CHECK-LABEL: @excluded(
; CHECK-NEXT: call void @__tsan_acquire
define void @excluded() sanitize_thread disable_sanitizer_instrumentation {
  call void @__tsan_acquire(ptr null)
  store i32 1, ptr @features
  ret void
}

; CHECK-LABEL: @naked(
; CHECK-NEXT: call void @AnnotateImage
define void @naked() sanitize_thread naked {
  call void @AnnotateImage()
  unreachable
}

; CHECK: @reader() [[READER:#[0-9]+]]
; CHECK: call {{.*}}@__heddle_read4(
; CHECK: call void @pure(){{$}}
define i32 @reader() sanitize_thread alwaysinline nounwind nosync memory(read) {
  %v = load i32, ptr @features
  call void @pure() memory(none)
  ret i32 %v
}

; CHECK: declare void @pure(){{$}}
; CHECK: declare extern_weak void @__tsan_acquire(
; CHECK: declare extern_weak void @AnnotateHappensBefore(
; CHECK: declare void @AnnotateImage(
declare void @pure() memory(none) speculatable
declare void @__tsan_acquire(ptr)
declare void @AnnotateHappensBefore(ptr, i32, ptr)
declare void @AnnotateImage()

; CHECK: declare extern_weak preserve_mostcc void @__heddle_read4(ptr) [[HOOK:#[0-9]+]]
; CHECK: define linkonce_odr hidden void @heddle.module_constructor.[[#VERSION]]() {{.*}}comdat
; CHECK: call void @__heddle_init(i32 [[#VERSION]], ptr @__ehdr_start)
; CHECK-DAG: attributes [[READER]] = { noinline nounwind sanitize_thread }
; CHECK-DAG: attributes [[HOOK]] = { nounwind nonlazybind }
