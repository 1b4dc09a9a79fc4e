"""The layering check fails on each kind of bad include and bad table, and on nothing else."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

TABLE = """
[.]
base
racert pprof  # A comment.
plugin
runtime
cli
[rules]
plugin may include only racert/abi.h
in runtime only runtime/events may include racert pprof
[racert]
.
state report
shadow
[runtime]
include
events
goroutines
[runtime/goroutines]
scheduler
sync
[cli]
*
"""
HEADERS = """
base/a.h base/x86_64/a.h pprof/a.h plugin/a.h cli/a.h cli/test/a.h cli/test/deep/a.h
racert/a.h racert/abi.h racert/state/a.h racert/report/a.h racert/shadow/a.h
racert/shadow/x86_64/a.h runtime/include/public.h runtime/events/a.h
runtime/goroutines/scheduler/a.h runtime/goroutines/sync/a.h examples/a.h
""".split()


def check(files=None, table=TABLE):
    """Returns the exit status and the output for a small tree, with `files` added."""
    tree = dict.fromkeys(HEADERS, "") | {"tests/layering/order.txt": table} | (files or {})
    with tempfile.TemporaryDirectory() as root:
        for name, text in tree.items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(text)
        command = [sys.executable, "-B", Path(__file__).with_name("layering.py"), root]
        result = subprocess.run(command, capture_output=True, text=True)
        return result.returncode, result.stdout + result.stderr


class Includes(unittest.TestCase):
    def test_refuses(self):
        cases = [
            ("base/1.cc", '#include "racert/a.h"', "racert/ does not come before base/"),
            ("base/2.h", "  #  include <cli/a.h>", "cli/ does not"),
            ("base/3.cc", '#include "examples/a.h"', "examples/ does not"),
            ("base/4.cc", "#include <public.h>", "runtime/ does not"),
            ("racert/report/5.cc", '#include "../../cli/a.h"', "cli/ does not"),
            ("racert/6.cc", '#include "base/../pprof/a.h"', "pprof/ does not"),
            ("racert/7.cc", '#include "racert/state/a.h"', "come before racert/*.*"),
            ("racert/state/8.S", '#include "racert/shadow/a.h"', "racert/shadow/ does not"),
            ("racert/state/9.cc", '#include "racert/report/a.h"', "racert/report/ does not"),
            ("racert/state/10.cc", '#include "racert/shadow/x86_64/a.h"', "racert/shadow/ does"),
            ("racert/state/x86_64/11.cc", '#include "racert/shadow/a.h"', "before racert/state/"),
            ("runtime/goroutines/scheduler/12.cc", '#include "../sync/a.h"', "sync/ does not"),
            ("plugin/13.cc", '#include "racert/a.h"', "plugin may include only"),
            ("plugin/14.cc", '#include "base/a.h"', "plugin may include only"),
            ("runtime/goroutines/sync/15.cc", '#include "pprof/a.h"', "only runtime/events may"),
            ("runtime/include/16.h", '#include "racert/state/a.h"', "only runtime/events may"),
        ]
        status, output = check({source: f"// A comment.\n{line}\n" for source, line, _ in cases})
        self.assertEqual(status, 1)
        reasons = dict(line.split(":2: ") for line in output.splitlines())
        self.assertEqual(len(reasons), len(cases))
        for source, _, reason in cases:
            self.assertIn(reason, reasons[source])

    def test_accepts(self):
        status, output = check({
            "base/1.cc": '#include <vector>\n// #include "cli/a.h"\n#include "base/x86_64/a.h"',
            "base/x86_64/2.cc": '#include "base/a.h"',
            "racert/shadow/3.cc": '#include "racert/a.h"\n#include "racert/state/a.h"',
            "plugin/4.cc": '#include "racert/abi.h"\n#include "plugin/a.h"',
            "runtime/events/5.cc": '#include "pprof/a.h"\n#include <public.h>',
            "runtime/goroutines/sync/6.cc": '#include "../scheduler/a.h"\n#include "base/a.h"',
            "cli/7.cc": '#include "cli/test/deep/a.h"\n#include "racert/report/a.h"',
            "cli/test/deep/8.cc": '#include "cli/a.h"',
            "build/generated/9.cc": '#include "cli/a.h"',
        })
        self.assertEqual(status, 0, output)


class Table(unittest.TestCase):
    def expect(self, message, **tree):
        status, output = check(**tree)
        self.assertEqual(status, 1)
        self.assertIn(message, output)

    def test_missing_folders(self):
        for files, message in [
            (["racert/heap/a.h"], "racert/heap/ is missing"),
            (["racert/state/inner/a.h"], "racert/state/inner/ is missing"),
            (["runtime/goroutines/a.h"], "runtime/goroutines/*.* is missing"),
            (["trace/a.h", "trace/CMakeLists.txt"], "trace/ is missing"),
        ]:
            with self.subTest(message):
                self.expect(message, files=dict.fromkeys(files, ""))

    def test_stale_and_malformed_tables(self):
        for old, new, message in [
            ("state report", "state report sweep", "sweep in [racert] is stale"),
            ("[cli]", "[gone]\n*\n[cli]", "* in [gone] is stale"),
            ("[cli]", "[gone]\n[cli]", "[gone] is empty"),
            ("[cli]", "[cli/test]\ndeep\n[cli]", "deep in [cli/test] is stale"),
            ("only runtime/events", "only runtime/seam", "runtime/seam in 'in runtime"),
            ("state report", "state report state", "state is listed twice"),
            ("[cli]", "[racert]", "[racert] appears twice"),
            ("*", "* test", "* must be alone"),
            ("may include only", "includes", "neither form of a rule"),
            ("[.]", "", "outside any section"),
        ]:
            with self.subTest(message):
                self.expect(message, table=TABLE.replace(old, new))
