// The plugin in Clang's pipelines: every level, link-time optimisation, and ways to exclude code.
// RUN: check_once() { check CHECK --implicit-check-not="call {{.*}}@{{__tsan|llvm.coro}}"; }
// RUN: for level in 0 1 3 s; do compile -std=c++20 -O$level -emit-llvm | check_once; done
// RUN: for kind in full thin; do compile -std=c++20 -O2 -flto=$kind | check_once; done
// RUN: compile -std=c++20 -O2 -fPIC | check ASSEMBLY --implicit-check-not={%fs:0,__tsan,__tls}
// RUN: echo 'fun:listed' >list && compile -std=c++20 -fsanitize-ignorelist=list | check LIST
// RUN: compile -std=c++20 -O1 -fprofile-generate --coverage -emit-llvm | check COUNTERS

#include <coroutine>

struct Task {
  // NOLINTNEXTLINE(readability-identifier-naming): the language's name.
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<> handle;
};

extern "C" {

void unknown(void*);

// CHECK-LABEL: define {{.*}}@listed(
// CHECK: call {{.*}}@__heddle_leaf_read8(
// LIST-LABEL: listed:
// LIST-NOT: __heddle
// LIST-LABEL: unchecked:
// COUNTERS-NOT: call {{.*}}@__heddle_{{.*}}(ptr {{.*}}@__{{prof|llvm_gcov}}
// COUNTERS: call {{.*}}@__heddle_leaf_read8(
// COUNTERS-NOT: call {{.*}}@__heddle_{{.*}}(ptr {{.*}}@__{{prof|llvm_gcov}}
// ASSEMBLY-LABEL: listed:
// ASSEMBLY: movq __heddle_thread@GOTTPOFF(%rip), [[BLOCK:%r..]]
// ASSEMBLY: xorq %fs:([[BLOCK]]), [[WORD:%r..]]
// ASSEMBLY-NEXT: shlq $29, [[WORD]]
// ASSEMBLY-NEXT: jne
// ASSEMBLY: retq
// ASSEMBLY: callq *__heddle_leaf_read8@GOTPCREL(%rip)
long listed(const long* from) { return *from; }

// CHECK-LABEL: define {{.*}}@unchecked(
// CHECK-NOT: call {{.*}}@__heddle_{{(leaf_)?write}}
// CHECK: call {{.*}}@__heddle_atomic_store4(
__attribute__((no_sanitize("thread"))) void unchecked(int* data, int* flag) {
  *data = 1;
  __atomic_store_n(flag, 1, __ATOMIC_RELEASE);
}

// ASSEMBLY-LABEL: compare:
// ASSEMBLY: callq {{bcmp|memcmp}}
bool compare(const void* a, const void* b) { return __builtin_memcmp(a, b, 24) == 0; }

// CHECK-LABEL: define {{.*}}@coroutine.resume(
// CHECK: call ptr @llvm.returnaddress
Task coroutine() {
  co_await std::suspend_always();
  unknown(nullptr);
}
}
