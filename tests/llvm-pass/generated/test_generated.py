"""No static optimisation changes which places race, and each report names lines that really made
its accesses. HEDDLE_TEST_SEEDS sets the number of programs, and HEDDLE_TEST_FIRST_SEED the first.
"""
import os
import re
import subprocess
import tempfile
import unittest
from collections import defaultdict, namedtuple
from pathlib import Path

from generator import generate

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ["HEDDLE_TEST_BUILD"])
SWITCHES = ["omit-locals", "omit-constants", "omit-covered", "omit-read-before-write",
            "hoist-invariants", "loop-ranges", "loop-strands", "omit-lent-locals",
            "omit-private-arguments", "merge-neighbours", "loop-cursors",
            "vectorize-fields"]
PLAIN = [f"-fplugin={BUILD}/lib/heddle/heddle-pass.so",
         *(word for switch in SWITCHES for word in ("-mllvm", f"-heddle-{switch}=0"))]
REPORTED_ACCESS = re.compile(r"^(?:Previous )?(read|write) at (0x\w+) by .*\n"
                             r"(?:  .*\n)*?> .*\n +\S*program\.c:(\d+)", re.I | re.M)

Access = namedtuple("Access", "thread line kind time")


def read_oracle(output):
    """Returns the accesses to each byte, by scenario and offset."""
    accesses = defaultdict(list)
    for words in map(str.split, output.splitlines()):
        if words[0] == "scenario":
            scenario = int(words[1])
            continue
        thread, line, kind, offset, size, time = (int(w) if w.isdigit() else w for w in words[1:])
        for byte in range(offset, offset + size):
            accesses[scenario, byte].append(Access(thread, line, kind, time))
    return accesses


def racing_lines(accesses):
    distinct = set(accesses)
    return {(first.line, second.line) for first in distinct for second in distinct
            if (first.thread, second.thread) == (0, 1) and "w" in (first.kind, second.kind)
            and first.time >= second.time}


class GeneratedProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def build_and_run(self, *flags):
        subprocess.run([BUILD / "bin/heddle-cc", "-w", "-pthread", f"-I{HERE}", *flags, "program.c",
                        "-o", "program"], cwd=self.directory, check=True)
        result = subprocess.run([self.directory / "program"], capture_output=True, text=True,
                                env={"PATH": os.environ["PATH"]})
        self.assertIn(result.returncode, (0, 66), result.stderr[-2000:])
        return result

    def reported_lines(self, flags, oracle):
        """Returns every line that a report names."""
        result = self.build_and_run(*flags)
        arrays = sorted((int(words[2], 16), int(words[1]))
                        for words in map(str.split, result.stdout.splitlines()))
        lines = set()
        for report in result.stderr.split("WARNING: ")[1:]:
            found = REPORTED_ACCESS.findall(report)
            self.assertEqual(len(found), 2, report)
            address = int(found[0][1], 16)
            start, scenario = max(array for array in arrays if array[0] <= address)
            accesses = oracle[scenario, address - start]
            for thread, (kind, _, line) in zip((1, 0), found):
                made = {access.kind for access in accesses if access[:2] == (thread, int(line))}
                self.assertIn(kind[0].lower(), made, f"line {line} made no such access\n{report}")
            self.assertIn((int(found[1][2]), int(found[0][2])), racing_lines(accesses), report)
            lines |= {int(line) for _, _, line in found}
        return lines

    def check(self, seed):
        source = generate(seed, 40)
        (self.directory / "program.c").write_text(source)
        probes = {place for place, line in enumerate(source.splitlines(), 1) if "// probe" in line}
        oracle = read_oracle(self.build_and_run("-DORACLE").stdout)
        racy = probes & {line for each in oracle.values() for pair in racing_lines(each)
                         for line in pair}
        self.assertTrue(len(probes) / 10 < len(racy) < len(probes) * 9 / 10)
        level = ["-O2", "-O1", "-O3"][seed % 3]
        for flags in (["-race", level], ["-race=compact", level, *PLAIN]):
            self.assertEqual(self.reported_lines(flags, oracle) & probes, racy, flags)

    def test_reports_are_those_of_the_oracle(self):
        first = int(os.environ.get("HEDDLE_TEST_FIRST_SEED", 0))
        for seed in range(first, first + int(os.environ.get("HEDDLE_TEST_SEEDS", 2))):
            with self.subTest(seed=seed):
                self.check(seed)
