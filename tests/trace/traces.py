"""What the trace tests share. CTest puts the profile tests' support in reach."""
import functools
import json
import re
import subprocess
from collections import Counter

from support import BUILD, GO, HEDDLE, MILLISECOND, Profile, ProfileTest

PROGRAMS = BUILD / "tests/trace"
THREADS, THREADS_RACE, GOROUTINES, GOROUTINES_RACE, GO_REQUESTS, FUZZER = (
    PROGRAMS / name for name in ("threads", "threads.race", "goroutines", "goroutines.race",
                                 "requests", "fuzz_trace_reader"))

# The programs' planted waits last 30 ms at least.
PLANTED = 29 * MILLISECOND


@functools.cache
def go_trace():
    return subprocess.check_output([GO, "tool", "-n", "trace"], text=True).strip()


class TraceTest(ProfileTest):
    def go_events(self, trace):
        """The lines in which Go's parser shows the events, once it has accepted them."""
        return self.succeed(go_trace(), "-d", trace).splitlines()

    def go_counts(self, trace):
        return Counter(line.split()[1] for line in self.go_events(trace) if line[:1].isdigit())

    def go_profile(self, trace, kind):
        return Profile(subprocess.check_output([go_trace(), f"-pprof={kind}", trace],
                                               cwd=self.directory))

    def assert_go_refuses(self, trace):
        self.assertNotEqual(self.attempt(go_trace(), "-pprof=sync", trace).returncode, 0)

    def summary(self, trace, *options):
        return self.succeed(HEDDLE, "trace", "summary", "-n0", *options, trace)

    def complete_summary(self, trace, *options):
        summary = self.summary(trace, *options)
        self.assertNotIn("The trace is", summary)
        return summary

    def export(self, trace, *options):
        return json.loads(self.succeed(HEDDLE, "trace", "export", *options, trace))["traceEvents"]


def table(summary, title):
    """The rows under a title by their last column, each as its cells by heading."""
    heading, *lines = summary.partition(f"\n{title}\n")[2].partition("\n\n")[0].splitlines()
    headings = re.split(r"  +", heading.strip())
    rows = [line.split(None, len(headings) - 1) for line in lines]
    return {row[-1]: dict(zip(headings, row)) for row in rows}


def nanoseconds(text):
    number, unit = re.fullmatch(r"([\d.]+)(\w+)", text).groups()
    return float(number) * 1000 ** ["ns", "us", "ms", "s"].index(unit)
