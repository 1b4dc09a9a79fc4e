"""The layering check fails on each kind of bad include, and on no good one."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HEADERS = ["base/a.h", "racert/a.h", "racert/abi.h", "racert/report/a.h", "pprof/a.h", "trace/a.h"]
HEADERS += ["llvm-pass/a.h", "runtime/a.h", "cli/a.h", "tests/a.h"]


def check(source, directive):
    with tempfile.TemporaryDirectory() as root:
        for name in HEADERS:
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).touch()
        Path(root, source).write_text(f"// A comment.\n{directive}\n")
        command = [sys.executable, Path(__file__).with_name("layering.py"), root]
        return subprocess.run(command, capture_output=True, text=True)


class Layering(unittest.TestCase):
    def test_refuses(self):
        for source, directive in [
            ("base/x.cc", '#include "racert/a.h"'),
            ("base/x.h", "  #  include <runtime/a.h>"),
            ("racert/report/x.cc", '#include "../../runtime/a.h"'),
            ("racert/x.cc", '#include "base/../pprof/a.h"'),
            ("pprof/x.cc", '#include "trace/a.h"'),
            ("trace/x.cc", '#include "racert/abi.h"'),
            ("llvm-pass/x.cc", '#include "racert/a.h"'),
            ("runtime/x.S", '#include "cli/a.h"'),
            ("cli/x.cc", '#include "tests/a.h"'),
        ]:
            with self.subTest(source=source, directive=directive):
                result = check(source, directive)
                self.assertEqual(result.returncode, 1)
                self.assertIn(f"{source}:2: ", result.stdout)

    def test_accepts(self):
        for source, directive in [
            ("base/x.cc", "#include <vector>"),
            ("base/x.cc", '// #include "cli/a.h"'),
            ("racert/report/x.cc", '#include "racert/a.h"'),
            ("llvm-pass/x.cc", '#include "racert/abi.h"'),
            ("runtime/x.cc", '#include "pprof/a.h"'),
            ("cli/x.cc", '#include "base/a.h"'),
        ]:
            with self.subTest(source=source, directive=directive):
                self.assertEqual(check(source, directive).returncode, 0)
