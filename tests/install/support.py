"""What the tests of installing share. CTest sets HEDDLE_TEST_BUILD and HEDDLE_TEST_CLANG."""
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ["HEDDLE_TEST_BUILD"])
CLANG = os.environ["HEDDLE_TEST_CLANG"]
USE_CLANG = [f"-DCMAKE_C_COMPILER={CLANG}", f"-DCMAKE_CXX_COMPILER={CLANG}++"]
USE_GCC = ["-DCMAKE_C_COMPILER=gcc", "-DCMAKE_CXX_COMPILER=g++"]
NOBODY = 65534


class UserTest(unittest.TestCase):
    """Each test works in a home of its own with a copy of project/, and never as root."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.home = Path(scratch.name).resolve()
        shutil.copytree(HERE / "project", self.home / "project")
        self.hand_over()

    def hand_over(self):
        """Gives the user what the test has put in the home."""
        if os.geteuid() == 0:
            subprocess.run(["chown", "-hR", f"{NOBODY}:{NOBODY}", self.home], check=True)

    def attempt(self, *command, **environment):
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        defaults = {"HOME": str(self.home), "PATH": os.environ["PATH"]}
        return subprocess.run(
            command,
            cwd=self.home,
            env=defaults | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            **user,
        )

    def succeed(self, *command, **environment):
        """Requires success without a warning, and returns the output."""
        result = self.attempt(*command, **environment)
        self.assertEqual((result.returncode, result.stderr), (0, ""), f"{command}\n{result.stdout}")
        return result.stdout

    def configuration(self, *options):
        return ["cmake", "-S", "project", "-B", "build", "-G", "Ninja", *options]

    def assert_race(self, result, position):
        self.assertIn("WARNING: DATA RACE", result.stderr)
        self.assertIn(position, result.stderr)
        self.assertEqual(result.returncode, 66)

    def assert_profiled(self, heddle, profile):
        self.assertIn("burn_time", self.succeed(heddle, "pprof", "top", profile))

    def assert_project_works(self, heddle):
        """In build/, the targets that asked for -race have it, and no other."""
        self.assert_race(self.attempt("build/threads"), "counter.c:3")
        service = self.attempt("build/service")
        self.assert_race(service, "worker.cc:6")
        self.assertIn("heap profile", service.stdout)
        self.assertNotIn("heddle", self.succeed("nm", "build/unchecked"))
        self.succeed("ctest", "--test-dir", "build", "--no-tests=error")
        self.assert_profiled(heddle, "build/cpu.pprof")
