"""An unchanged project with a shared library needs only CC and CXX."""
import hashlib
import os

from support import BUILD, CC, CXX, LIBRARY, ProjectTest

RACE = {
    "CC": "heddle-cc -race",
    "CXX": "heddle-c++ -race",
    "PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}",
}


class BuildSystems(ProjectTest):
    def test_make(self):
        self.quietly("make", **RACE)
        self.assert_checks_races("./main")

    def test_cmake(self):
        self.quietly("cmake", "-S", ".", "-B", "out", "-DCMAKE_BUILD_TYPE=Release", **RACE)
        self.quietly("cmake", "--build", "out")
        self.assert_checks_races("out/main")

    def test_meson(self):
        self.succeed("meson", "setup", "out", **RACE)
        self.succeed("ninja", "-C", "out", **RACE)
        self.assert_checks_races("out/main")

    def test_library_linked_without_race_as_libtool_does(self):
        self.quietly(CC, "-race", "-fPIC", "-c", "counter.c")
        self.quietly(CC, "-shared", "counter.o", "-o", "counter.so")
        self.quietly(CC, "-race", "main.c", "./counter.so")
        self.assert_checks_races()


class Ccache(ProjectTest):
    def ccache(self, *arguments):
        return self.quietly("ccache", *arguments, CCACHE_DIR=str(self.directory / "cache"))

    def test_race_is_part_of_the_key(self):
        for flags in ([], ["-race"], [], ["-race"]):
            self.ccache(CC, *flags, "-c", "counter.c")
            self.assertEqual(self.is_instrumented("counter.o"), bool(flags))
        self.assertIn("\ncache_miss\t2\n", self.ccache("--print-stats"))

    def test_a_new_plugin_makes_a_new_compiler(self):
        digest = hashlib.sha256((LIBRARY / "heddle-pass.so").read_bytes()).hexdigest()
        for driver in (CC, CXX):
            self.assertTrue(digest.encode() in driver.read_bytes(), driver)
