"""A project that fetches Heddle from git, and the .deb that is made from that copy."""
import json
import re
import shutil

from support import ROOT, USE_CLANG, USE_GCC, UserTest

TOOLCHAIN = "build/_deps/heddle-build/toolchain"


def left_out_of_checkout(directory, names):
    is_build = [name for name in names if (ROOT / directory / name / "CMakeCache.txt").exists()]
    return [".git", *is_build]


class Fetched(UserTest):
    def setUp(self):
        super().setUp()
        self.checkout = self.home / "checkout"
        shutil.copytree(ROOT, self.checkout, ignore=left_out_of_checkout)
        self.hand_over()
        git = ["git", "-C", self.checkout, "-c", "user.name=test", "-c", "user.email=test@invalid"]
        self.succeed(*git, "init", "--quiet", "--initial-branch=main")
        self.succeed(*git, "add", ".")
        self.succeed(*git, "commit", "--quiet", "--message=Heddle")
        self.url = f"-DHEDDLE_URL={self.checkout.as_uri()}"

    def compile_commands(self, build):
        entries = json.loads((self.home / build / "compile_commands.json").read_text())
        return {entry["file"]: entry["command"] for entry in entries}

    def test_leaves_the_parent_its_compiler_and_flags(self):
        options = [self.url, *USE_GCC, "-DRACE=OFF", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]
        self.succeed(*self.configuration(*options))
        commands = self.compile_commands("build")
        self.assertEqual(len(commands), 4)
        self.assertRegex(commands[f"{self.home}/project/counter.c"], r"^\S*/gcc +-o ")
        self.assertRegex(commands[f"{self.home}/project/worker.cc"], r"^\S*/g\+\+ ")
        cache = (self.home / "build/CMakeCache.txt").read_text()
        self.assertIn("CMAKE_BUILD_TYPE:STRING=\n", cache)
        self.assertIn("Total Tests: 1\n", self.succeed("ctest", "--test-dir", "build", "-N"))

    def test_project_and_then_package_work_without_the_checkout(self):
        environment = {"CXXFLAGS": "-DPARENTS_FLAG"}
        self.succeed(*self.configuration(self.url, *USE_CLANG), **environment)
        shutil.rmtree(self.checkout)
        self.succeed("cmake", "--build", "build", **environment)
        self.assert_project_works(f"{TOOLCHAIN}/bin/heddle")
        for file, command in self.compile_commands(TOOLCHAIN).items():
            self.assertNotIn("/tests/", file)
            self.assertNotIn("PARENTS_FLAG", command)

        packing = self.attempt("cpack", "--config", f"{TOOLCHAIN}/CPackConfig.cmake")
        self.assertEqual(packing.returncode, 0, packing.stderr)
        (package,) = self.home.glob("heddle_*_amd64.deb")
        self.assert_dependencies(package)
        self.succeed("dpkg-deb", "--extract", package, "root")
        shutil.rmtree(self.home / "build")
        shutil.rmtree(self.home / "_CPack_Packages")
        self.assert_toolchain_works("root/usr/bin")

    def assert_dependencies(self, package):
        field = self.succeed("dpkg-deb", "--field", package, "Depends").strip()
        for name in r"clang-\d+", r"llvm-\d+", r"libclang-rt-\d+-dev", "libc6", r"libstdc\+\+6":
            self.assertRegex(field, rf"(^|, ){name}( |,|$)")
        for name, least in re.findall(r"([^ ,]+)(?: \(>= ([^)]+)\))?", field):
            installed = self.succeed("dpkg-query", "--show", "-f", "${Version}", name)
            self.succeed("dpkg", "--compare-versions", installed, ">=", least or "0")

    def assert_toolchain_works(self, bin):
        sources = ["project/threads.c", "project/counter.c"]
        self.assert_race(self.attempt(f"{bin}/heddle", "run", "-race", *sources), "counter.c:3")
        self.succeed(f"{bin}/heddle-cc", *sources)
        self.succeed(f"{bin}/heddle", "profile", "--cpu", "cpu.pprof", "--", "./a.out")
        self.assert_profiled(f"{bin}/heddle", "cpu.pprof")
