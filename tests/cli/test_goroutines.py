"""How heddle-c++ links the goroutine runtime."""
from support import CC, CXX, SOURCES, ProjectTest

# Each call leaves one more goroutine parked, and returns their number.
LIBRARY = """
#include <heddle/go.h>
extern "C" int add() {
  heddle::go([] { heddle::detail::sleep_until(heddle::detail::no_deadline); });
  return heddle::detail::goroutine_count();
}
"""

LOADER = """
#include <dlfcn.h>
static int add_in(const char* library) {
  return ((int (*)(void))dlsym(dlopen(library, RTLD_NOW | RTLD_LOCAL), "add"))();
}
int main(void) { return add_in("./first.so") == 1 && add_in("./second.so") == 2 ? 0 : 1; }
"""


class Goroutines(ProjectTest):
    def setUp(self):
        super().setUp()
        self.write("library.cc", LIBRARY)

    def test_only_users_get_the_runtime(self):
        self.write("plain.cc", "int main() {}")
        self.quietly(CXX, "plain.cc")
        self.assertNotIn("heddle", self.quietly("nm", "a.out"))
        self.quietly(CXX, "-shared", "-fPIC", "plain.cc")
        self.assertNotIn("heddle", self.quietly("readelf", "--dynamic", "a.out"))

    def test_one_runtime_however_it_is_linked(self):
        self.quietly(CXX, "-std=c++20", "-fPIC", "-c", "library.cc")
        for name in ("first.so", "second.so"):
            self.quietly(CXX, "-shared", "library.o", "-o", name)
        self.quietly(CC, self.write("load.c", LOADER))
        self.quietly("./a.out")

        self.write("user.cc", 'extern "C" int add(); int main() { return add() - 1; }')
        for flag in ("-static", "-fuse-ld=lld", "-fuse-ld=gold"):
            with self.subTest(flag):
                self.succeed(CXX, flag, "-Wl,--gc-sections", "user.cc", "library.o")
                self.quietly("./a.out")

    def test_old_standard_is_named(self):
        self.assertIn("add -std=c++20", self.attempt(CXX, "-std=c++17", "-c", "library.cc").stderr)

    def test_thread_sanitizer_as_the_engine(self):
        self.quietly(CC, "-race=tsan", *SOURCES)
        self.assertIn("__tsan_write", self.quietly("nm", "a.out"))
        self.assertFalse(self.is_instrumented("a.out"))
