// Instrumented code in a program without the runtime stops with an explanation.
// RUN: compile -fPIC >library.s && clang -shared -Wl,-z,defs library.s -o library.so
// RUN: echo 'int get(int*); int main(int n, char** v) { return get(&n); }' >main.c
// RUN: clang main.c ./library.so -o with-library && clang main.c library.s -o with-object
// RUN: for program in with-*; do (./$program 2>&1 || echo "status $?") | check; done

// CHECK: heddle: code that was compiled with -race is running in a program without the race runtime
// CHECK-NEXT: Link the program with heddle-cc -race
// CHECK-NEXT: status 2
int get(const int* from) { return *from; }
