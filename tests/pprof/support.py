"""What the profile tests share. CTest sets HEDDLE_TEST_BUILD."""
import gzip
import os
import shutil
import subprocess
import tempfile
import time
import unittest
from collections import defaultdict
from pathlib import Path
from typing import Any, Callable, Iterator

BUILD = Path(os.environ["HEDDLE_TEST_BUILD"])
HEDDLE = BUILD / "bin/heddle"
PROGRAMS = BUILD / "tests/pprof"
KNOWN, KNOWN_RACE, API, API_RACE, SOAK, PLUGIN = (
    PROGRAMS / name for name in ("known", "known.race", "api", "api.race", "soak", "plugin.so"))
GO = shutil.which("go", path=f"/usr/lib/go-1.19/bin:{os.environ['PATH']}") or "go"
PROTO = Path("/usr/share/gocode/src/github.com/google/pprof/proto/profile.proto")
MILLISECOND = 1_000_000

Message = dict[str, list[Any]]
Word = str | Path
Result = subprocess.CompletedProcess[str]

for variable in [name for name in os.environ if name.startswith("HEDDLE_PROFILE")]:
    del os.environ[variable]
os.environ |= {"PLUGIN": str(PLUGIN), "no_proxy": "*", "NO_PROXY": "*"}


def protoc(action: str, data: bytes) -> bytes:
    return subprocess.run(
        ["protoc", f"--{action}=perftools.profiles.Profile", f"-I{PROTO.parent}", PROTO],
        input=data, capture_output=True, check=True).stdout


def parse_message(lines: Iterator[str]) -> Message:
    """protoc's text form, as lists of values by field."""
    fields: Message = defaultdict(list)
    for line in lines:
        name, _, value = line.strip().partition(" ")
        if name == "}":
            break
        assert not name[0].isdigit(), f"profile.proto has no field {name}"
        if value == "{":
            fields[name].append(parse_message(lines))
        else:
            is_number = value.lstrip("-").isdigit()
            fields[name[:-1]].append(int(value) if is_number else value.strip('"'))
    return fields


def one(message: Message, field: str) -> Any:
    return (message[field] or [0])[0]


class Profile:
    """A profile as protoc decodes it."""

    def __init__(self, data: bytes) -> None:
        lines = protoc("decode", gzip.decompress(data)).decode().splitlines()
        self.fields = parse_message(iter(lines))
        self.functions = {one(each, "id"): each for each in self.fields["function"]}
        self.locations = {one(each, "id"): each for each in self.fields["location"]}
        self.types = [self.type_of(each) for each in self.fields["sample_type"]]
        self.samples = [(self.stack_of(each), each) for each in self.fields["sample"]]

    def text(self, message: Message, field: str) -> str:
        return str(self.fields["string_table"][one(message, field)])

    def type_of(self, message: Message) -> str:
        return f"{self.text(message, 'type')}/{self.text(message, 'unit')}"

    def stack_of(self, sample: Message) -> list[str]:
        """The names of the functions without their parameters, innermost first."""
        names = (self.text(self.functions[one(line, "function_id")], "name")
                 for location in sample["location_id"] for line in self.locations[location]["line"])
        return [name.removeprefix("(anonymous namespace)::").split("(")[0] for name in names]

    def stacks(self, function: str) -> list[list[str]]:
        return [stack for stack, _ in self.samples if function in stack]

    def labels(self, function: str) -> set[tuple[str, ...]]:
        return {tuple(f"{self.text(label, 'key')}={self.text(label, 'str')}"
                      for label in each["label"])
                for stack, each in self.samples if function in stack}

    def total(self, function: str | None = None, column: int = -1) -> int:
        return sum(int(each["value"][column]) for stack, each in self.samples
                   if function is None or function in stack)

    def total_under(self, *functions: str) -> int:
        """The sum of the whole stacks that hold all these functions, innermost first."""
        def is_match(stack: list[str]) -> bool:
            frames = iter(stack)
            return "[truncated]" not in stack and all(each in frames for each in functions)

        return sum(int(each["value"][-1]) for stack, each in self.samples if is_match(stack))


def truths(output: str) -> dict[str, int]:
    return {name: int(value) for name, value in map(str.split, output.splitlines())}


def wait_until(condition: Callable[[], object]) -> None:
    """The test's time limit ends a wait that never succeeds."""
    while not condition():
        time.sleep(0.01)


class ProfileTest(unittest.TestCase):
    """Each test works in a directory of its own."""

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name).resolve()
        self.environment = os.environ | {"HOME": scratch.name, "PPROF_TMPDIR": scratch.name}

    def attempt(self, *command: Word) -> Result:
        return subprocess.run(command, cwd=self.directory, env=self.environment, input="",
                              capture_output=True, text=True, errors="replace")

    def succeed(self, *command: Word) -> str:
        result = self.attempt(*command)
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")
        return result.stdout

    def start(self, *command: Word) -> subprocess.Popen[str]:
        process = subprocess.Popen(command, cwd=self.directory, env=self.environment, text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.PIPE)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def ask(self, process: subprocess.Popen[str]) -> dict[str, int]:
        """Sends a line to a program, and returns what it tells in answer."""
        assert process.stdout is not None
        print(file=process.stdin, flush=True)
        return truths(process.stdout.readline())

    def load(self, name: str) -> Profile:
        return Profile((self.directory / name).read_bytes())

    def take(self, kind: str, mode: str, *options: str,
             program: Path = KNOWN) -> tuple[Profile, dict[str, int]]:
        """Returns a profile of one mode of the program, and what that measured itself."""
        output = self.succeed(HEDDLE, "profile", f"--{kind}", kind, *options, "--", program, mode)
        return self.load(kind), truths(output)

    def go_pprof(self, *arguments: str) -> str:
        return self.succeed(GO, "tool", "pprof", *arguments)

    def assert_near(self, measured: float, truth: float, share: float, slack: float = 0) -> None:
        self.assertAlmostEqual(measured, truth, delta=share * truth + slack)

    def assert_refused(self, result: Result, *phrases: str) -> None:
        """A short message and an orderly exit, before the program has printed anything."""
        self.assertIn(result.returncode, range(1, 128), result.stderr)
        self.assertEqual(result.stdout, "")
        self.assertLessEqual(len(result.stderr.splitlines()), 2, result.stderr)
        for phrase in phrases:
            self.assertIn(phrase, result.stderr)
