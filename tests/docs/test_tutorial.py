"""Follows docs/tutorial.md as a reader would, with a scratch folder as the home directory.

- In a `console` block, each line after "$ " is a command. It must succeed, unless the next command
  is `echo $?`. If lines follow it, they must be its standard output and then its standard error.
- A `diff` block is an edit. Each hunk must match its file in exactly one place.
- In a `yaml` block, each `run` step is a command that must succeed.
"""
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from pages import ROOT, code_blocks

# What differs between runs: an address, a thread's number, a duration and a share of a profile.
VARIABLE = re.compile(
    r"0x[0-9a-f]+|(?<=[Tt]hread )\d+| *-?\d+\.\d+[num]?s\b|^ +0(?= )| *(?P<share>-?\d+\.\d+)%"
)
SHARE_TOLERANCE = 30  # In percentage points. A profile has about 200 samples.


def is_same_line(shown, printed):
    def shares(line):
        return [float(each["share"]) for each in VARIABLE.finditer(line) if each["share"]]

    return VARIABLE.sub("#", shown) == VARIABLE.sub("#", printed) and all(
        abs(one - other) <= SHARE_TOLERANCE for one, other in zip(shares(shown), shares(printed))
    )


def matches(shown, printed):
    """Compares lists of lines. A shown line of "..." stands for any number of lines."""
    if not shown:
        return not printed
    if shown[0].strip() == "...":
        return any(matches(shown[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    return bool(printed) and is_same_line(shown[0], printed[0]) and matches(shown[1:], printed[1:])


class Tutorial(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = ROOT
        self.status = 0
        self.transcript = []
        self.environment = {
            "HOME": scratch.name,
            "PATH": f"{os.environ['HEDDLE_TEST_BUILD']}/bin:{os.environ['PATH']}",
        }

    def run_command(self, command, may_fail=False):
        """Returns the lines of its output. The directory and `$?` carry over to the next one."""
        with tempfile.NamedTemporaryFile("r") as state:
            script = f"trap 'pwd > {state.name}' EXIT\n(exit {self.status})\n{command}"
            result = subprocess.run(["bash", "-c", script], cwd=self.directory, text=True,
                                    env=self.environment, stdin=subprocess.DEVNULL,
                                    capture_output=True)
            self.directory = Path(state.read().rstrip("\n"))
        self.status = result.returncode
        output = result.stdout + result.stderr
        self.assertTrue(may_fail or self.status == 0, f"{command}: status {self.status}\n{output}")
        self.transcript += output.splitlines()
        return output.splitlines()

    def follow_console(self, text):
        steps = [step.splitlines() for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
        for (command, *shown), following in zip(steps, steps[1:] + [[""]]):
            printed = self.run_command(command, may_fail=following[0] == "echo $?")
            if shown and not matches(shown, printed):
                self.fail("\n".join([f"$ {command}", *printed, "", "The page shows:", *shown]))

    def follow_diff(self, text):
        for name, hunks in re.findall(r"^\+\+\+ (\S+)\n((?:(?!--- ).*\n)*)", text, re.MULTILINE):
            file = self.directory / name
            for hunk in hunks.split("@@\n")[1:]:
                lines = hunk.splitlines(keepends=True)
                old = "".join(line[1:] for line in lines if line[0] != "+")
                new = "".join(line[1:] for line in lines if line[0] != "-")
                self.assertEqual(file.read_text().count(old), 1, f"{name}:\n{old}")
                file.write_text(file.read_text().replace(old, new))

    def follow_yaml(self, text):
        for command in re.findall(r"- run: (.*)", text):
            self.run_command(command)

    def test_commands_do_what_the_page_shows(self):
        follow = {"console": self.follow_console, "diff": self.follow_diff,
                  "yaml": self.follow_yaml}
        for language, text in code_blocks(ROOT / "docs/tutorial.md"):
            if language == "cpp":
                self.assertIn(text, (self.directory / "catalog.cc").read_text())
            else:
                follow[language](text)
        self.assertIn("to_lower", (self.directory / "cpu.html").read_text("utf-8"))
        self.assertTrue((self.directory / "races.html").exists())

        [report] = [text for _, text in code_blocks(ROOT / "README.md") if "DATA RACE" in text]
        self.assertTrue(matches(["...", *report.splitlines(), "..."], self.transcript),
                        "The README's report is not the one that the tutorial gets.")
