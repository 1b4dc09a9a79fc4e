"""A prefix that was installed, and then moved to a path with spaces."""
import shlex
import subprocess

from support import BUILD, CLANG, USE_CLANG, USE_GCC, UserTest

SOURCES = ["project/threads.c", "project/counter.c"]


class Installed(UserTest):
    def setUp(self):
        super().setUp()
        first = self.home / "first place"
        subprocess.run(["cmake", "--install", BUILD, "--prefix", first], check=True,
                       stdout=subprocess.DEVNULL)
        self.prefix = first.rename(self.home / "my tools")
        self.heddle = self.prefix / "bin/heddle"
        self.hand_over()

    def configuration(self, *options):
        return super().configuration(f"-DCMAKE_PREFIX_PATH={self.prefix}", *options)

    def flags(self, *arguments):
        search = str(self.prefix / "lib/pkgconfig")
        return shlex.split(self.succeed("pkg-config", *arguments, PKG_CONFIG_PATH=search))

    def refusal(self, *options):
        result = self.attempt(*self.configuration(*options))
        self.assertNotEqual(result.returncode, 0)
        return " ".join(result.stderr.split())

    def test_layout(self):
        for name in ("include/heddle/heddle.h", "share/man/man1/heddle.1",
                     "share/bash-completion/completions/heddle", "share/doc/heddle/README.md",
                     "share/doc/heddle/CONTRIBUTING.md",
                     "share/doc/heddle/docs/internals/engine.md",
                     "share/doc/heddle/examples/catalog/CMakeLists.txt"):
            self.assertTrue((self.prefix / name).resolve(strict=True).is_relative_to(self.prefix))
        for text in [*self.prefix.glob("lib/cmake/*/*"), *self.prefix.glob("lib/pkgconfig/*")]:
            self.assertNotIn(str(BUILD), text.read_text())

    def test_cmake_with_clang(self):
        self.succeed(*self.configuration(*USE_CLANG))
        self.succeed("cmake", "--build", "build")
        self.assert_project_works(self.heddle)
        link = self.succeed("ninja", "-C", "build", "-t", "commands", "service").splitlines()[-1]
        self.assertIn("race-static-cxx.cfg", link)

    def test_cmake_with_the_drivers(self):
        self.succeed(*self.configuration(f"-DCMAKE_C_COMPILER={self.prefix}/bin/heddle-cc",
                                         f"-DCMAKE_CXX_COMPILER={self.prefix}/bin/heddle-c++"))
        self.succeed("cmake", "--build", "build", "--target", "threads")
        self.assert_race(self.attempt("build/threads"), "counter.c:3")

    def test_cmake_with_gcc_has_all_but_race(self):
        self.assertIn(f"-DCMAKE_CXX_COMPILER={CLANG}++", self.refusal(*USE_GCC))
        self.succeed(*self.configuration("-DRACE=OFF"))
        self.succeed("cmake", "--build", "build", "--target", "service")
        self.assertIn("heap profile", self.succeed("build/service"))

    def test_cmake_refuses_a_static_program(self):
        self.assertIn("cannot be combined with -static",
                      self.refusal(*USE_CLANG, "-DCMAKE_EXE_LINKER_FLAGS=-static"))

    def test_pkg_config(self):
        self.succeed(CLANG, *SOURCES, *self.flags("--cflags", "--libs", "heddle-race"))
        self.assert_race(self.attempt("./a.out"), "counter.c:3")
        self.succeed("g++", "-std=c++20", "project/service.cc", "project/worker.cc",
                     *self.flags("--cflags", "--libs", "heddle", "heddle-pprof"))
        self.assertIn("heap profile", self.succeed("./a.out"))

    def test_option_files_do_what_the_driver_does(self):
        def last_command(*compiler):
            return shlex.split(self.attempt(*compiler, "-###").stderr.splitlines()[-1])

        for race, files, step in (("-race", ["race"], ["-c", SOURCES[0]]),
                                  ("-race=compact", ["race", "race-compact"], ["-c", SOURCES[0]]),
                                  ("-race", ["race-program"], ["-lm"])):
            options = [f"--config={self.prefix}/lib/heddle/{name}.cfg" for name in files]
            plain = last_command(CLANG, *options, *step)
            self.assertIn("heddle", str(plain))
            self.assertCountEqual(plain, last_command(self.prefix / "bin/heddle-cc", race, *step))
