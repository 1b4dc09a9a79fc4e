"""What cannot work gets a short message with the cause and the remedy."""
from support import CC, CLANG, CXX, SOURCES, ProjectTest


class Options(ProjectTest):
    def test_refused(self):
        for flags, cause, remedy in (
            (["-race=fast"], "unknown race engine in '-race=fast'", "Use -race"),
            (["-race="], "unknown race engine", "Use -race"),
            (["-static"], "with -static", "Remove -static"),
            (["-static-pie"], "with -static-pie", "Remove -static-pie"),
            (["-fsanitize=address"], "-fsanitize=address", "separate build"),
            (["-c", "-fsanitize=thread,memory"], "-fsanitize=memory", "separate build"),
            (["-fsanitize=leak"], "-fsanitize=leak", "separate build"),
            (["-fsanitize=undefined"], "-fsanitize=undefined", "Add -fsanitize-trap=all"),
            (["-c", "-m32"], "only x86-64", "Remove -m32"),
            (["--target=aarch64-linux-gnu"], "only x86-64", "without -race"),
            (["-target", "x86_64-linux-musl"], "glibc", "without -race"),
        ):
            with self.subTest(flags):
                result = self.attempt(CXX, "-race", *flags, *SOURCES)
                self.assert_refused(result, "heddle-c++: error: ", cause, remedy)

    def test_accepted(self):
        for flags in (
            ["-race", "-m32", "-m64"],
            ["-race", "--target=x86_64-unknown-linux-gnu"],
            ["-race", "-fsanitize=address", "-fno-sanitize=address"],
            ["-race", "-static"],
            ["-fsanitize=address"],
            ["-m32"],
        ):
            with self.subTest(flags):
                self.quietly(CC, *flags, "-c", "counter.c")


class Installation(ProjectTest):
    def compile_with(self, clang):
        return self.attempt(CC, "-race", "-c", "counter.c", HEDDLE_CLANG=str(clang))

    def test_matching_clang(self):
        wrapper = self.write_script("wrapper", f'echo "$*" >>calls; exec "{CLANG}" "$@"')
        self.assertEqual(self.compile_with(wrapper).returncode, 0)
        self.assertIn("counter.c", (self.directory / "calls").read_text())
        self.assertTrue(self.is_instrumented("counter.o"))

    def test_other_compilers(self):
        old = self.write_script("old", "echo Debian clang version 14.0.6")
        self.assert_refused(self.compile_with(old), "is Clang 14", "Install clang-")
        self.assert_refused(self.compile_with("gcc"), "is not Clang", "Install clang-")
        self.assert_refused(self.compile_with("/absent/clang"), "HEDDLE_CLANG names no", "Install")
        self.assert_refused(self.compile_with("absent-clang"), "cannot run", "installed")
        self.assert_refused(self.compile_with(CC), "own driver", "unset it")

    def test_missing_parts(self):
        copy = self.copy_installation()
        for part in ("heddle-race.exports", "heddle-race.o", "heddle-pass.so"):
            with self.subTest(part):
                (copy / "lib/heddle" / part).unlink()
                result = self.attempt(copy / "bin/heddle-cc", "-race", *SOURCES)
                self.assert_refused(result, "is missing", part, "scripts/build")
        self.quietly(copy / "bin/heddle-cc", *SOURCES)


class Running(ProjectTest):
    def build_library(self):
        self.quietly(CC, "-race", "-shared", "-fPIC", "counter.c", "-o", "counter.so")

    def test_instrumented_library_linked_into_a_plain_program(self):
        self.build_library()
        self.quietly(CC, "main.c", "./counter.so")
        self.assert_refused(self.attempt("./a.out"), "-race")

    def test_instrumented_library_loaded_by_a_plain_program(self):
        self.build_library()
        self.quietly(CC, "loader.c")
        self.assert_refused(self.attempt("./a.out", "./counter.so"), "-race")

    def test_limited_address_space(self):
        self.quietly(CC, "-race", *SOURCES)
        result = self.attempt("sh", "-c", "ulimit -v 4000000; exec ./a.out")
        self.assert_refused(result, "ulimit -v")
