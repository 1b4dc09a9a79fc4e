"""What the end-to-end tests share. CTest sets HEDDLE_TEST_BUILD and HEDDLE_TEST_CLANG."""
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["HEDDLE_TEST_BUILD"])
CLANG = os.environ["HEDDLE_TEST_CLANG"]
CC, CXX, HEDDLE = (BUILD / "bin" / name for name in ("heddle-cc", "heddle-c++", "heddle"))
LIBRARY = BUILD / "lib/heddle"
SOURCES = ["main.c", "counter.c"]

for variable in ("HEDDLE_RACE TSAN_OPTIONS HEDDLE_CLANG CFLAGS CXXFLAGS LDFLAGS MAKEFLAGS "
                 "GITHUB_ACTIONS").split():
    os.environ.pop(variable, None)


class ProjectTest(unittest.TestCase):
    """Each test works in a copy of project/ of its own."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name).resolve()
        shutil.copytree(ROOT / "tests/cli/project", self.directory, dirs_exist_ok=True)

    def write(self, name, text, encoding="utf-8"):
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding)
        return path

    def write_script(self, name, text):
        path = self.write(name, f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)
        return path

    def attempt(self, *command, stdin="", **environment):
        return subprocess.run(
            command,
            cwd=self.directory,
            env=os.environ | environment,
            input=stdin,
            capture_output=True,
            text=True,
            errors="replace",
        )

    def succeed(self, *command, **options):
        result = self.attempt(*command, **options)
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")
        return result

    def quietly(self, *command, **options):
        """Requires success without a warning, and returns the output."""
        result = self.succeed(*command, **options)
        self.assertEqual(result.stderr, "", command)
        return result.stdout

    def copy_installation(self, name="copy"):
        for part in ("bin", "lib"):
            shutil.copytree(BUILD / part, self.directory / name / part)
        return self.directory / name

    def is_instrumented(self, file):
        return "__heddle_" in self.succeed("nm", file).stdout

    def assert_race(self, result, position="counter.c:5"):
        self.assertIn("WARNING: DATA RACE", result.stderr)
        self.assertIn(position, result.stderr)
        self.assertEqual(result.returncode, 66)

    def assert_checks_races(self, program="./a.out"):
        """`program` is main.c with the counter library."""
        self.assertEqual(self.quietly(program), "count 3\n")
        self.assert_race(self.attempt(program, "unlocked"))

    def assert_refused(self, result, *phrases):
        """A short message and an orderly exit."""
        self.assertIn(result.returncode, range(1, 128), result.stderr)
        self.assertLessEqual(len(result.stderr.splitlines()), 3, result.stderr)
        for phrase in phrases:
            self.assertIn(phrase, result.stderr)
