"""Configuring refuses a glibc or binutils that is too old. The old ones here are stand-ins."""
import subprocess
import tempfile
import unittest
from pathlib import Path

from support import CLANG, ROOT


class OldSystems(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def configure(self, option):
        """Returns the exit status, and the messages on one line."""
        command = ["cmake", "-S", ROOT, "-B", self.directory / "build", "-DHEDDLE_BUILD_TESTS=OFF"]
        command.append(f"-DHEDDLE_LLVM_CONFIG={Path(CLANG).with_name('llvm-config')}")
        result = subprocess.run([*command, option], capture_output=True, text=True)
        return result.returncode, " ".join(result.stderr.split())

    def with_glibc(self, minor):
        (self.directory / "limits.h").write_text(
            f"#include_next <limits.h>\n#undef __GLIBC_MINOR__\n#define __GLIBC_MINOR__ {minor}\n")
        return self.configure(f"-DCMAKE_C_FLAGS=-isystem{self.directory}")

    def with_nm(self, banner):
        nm = self.directory / "nm"
        nm.write_text(f"#!/bin/sh\necho '{banner}'\n")
        nm.chmod(0o755)
        return self.configure(f"-DHEDDLE_NM={nm}")

    def assert_says(self, outcome, status, message):
        self.assertEqual(outcome[0], status, outcome[1])
        self.assertIn(message, outcome[1])

    def test_glibc(self):
        self.assert_says(self.with_glibc(33), 1, "glibc 2.34 or later, but this system has 2.33")
        self.assert_says(self.with_glibc(34), 0, "need glibc 2.35 for their stacks")
        self.assertEqual(self.with_glibc(35), (0, ""))

    def test_binutils(self):
        for banner in "GNU nm (GNU Binutils for Debian) 2.36.1", "GNU nm version 2.36-42.el9":
            self.assert_says(self.with_nm(banner), 1, "binutils 2.37 or later")
        self.assertEqual(self.with_nm("GNU nm (GNU Binutils; SUSE 15.4) 2.37"), (0, ""))
