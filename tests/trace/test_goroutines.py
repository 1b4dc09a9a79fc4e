"""Traces that a program with goroutines takes of itself, as Go's tools and Heddle's read them."""
import os
import re
import urllib.request

from traces import GOROUTINES, GOROUTINES_RACE, PLANTED, TraceTest, go_trace, nanoseconds, table


class GoroutineTest(TraceTest):
    program = GOROUTINES

    def test_go_finds_the_planted_waits(self):
        self.succeed(self.program, "waits", "trace")
        planted = {"sync": ["wait_for_channel", "wait_for_mutex"], "net": ["wait_for_network"],
                   "syscall": ["wait_in_known_call", "wait_in_blocking_region",
                               "wait_in_unknown_call"]}
        for kind, functions in planted.items():
            profile = self.go_profile("trace", kind)
            for function in functions:
                self.assertGreater(profile.total(function), PLANTED, function)
            if kind != "sync":
                self.assertEqual(profile.total("wait_for_channel"), 0)
        self.assertGreater(self.go_profile("trace", "sched").total("start_and_keep_waiting"), 0)
        self.assertGreater(self.go_counts("trace")["GoPreempt"], 0)
        self.assertRegex(self.complete_summary("trace"), r"wait_for_channel .* <- release_channel")

    def test_go_accepts_traces_taken_under_stress(self):
        count = int(os.environ.get("STRESS_TRACES", 3))
        self.succeed(self.program, "stress", "trace", str(count))
        seen = set()
        for index in range(count):
            seen |= set(self.go_counts(f"trace.{index}"))
            self.complete_summary(f"trace.{index}")
        self.assertLessEqual({"GoWaiting", "GoSysBlock", "GoSysExit", "GoUnblock", "ProcStart",
                              "ProcStop", "UserRegion"}, seen)

    def test_tasks_travel_with_contexts(self):
        self.succeed(self.program, "requests", "trace")
        events = "\n".join(self.go_events("trace"))
        task = re.search(r"UserTaskCreate .* taskid=(\d+) pid=0 .* name=slow", events)[1]
        self.assertRegex(events, rf"UserTaskCreate .* pid={task} .* name=subtask")
        self.assertRegex(events, rf"UserRegion .* taskid={task} mode=0 .* name=lookup")
        self.assertRegex(events, rf"UserLog .* id={task} .* category=key message=/a")
        self.assertRegex(events, r"(?m)message=x{32768}$")
        self.assertNotIn("begun before", events)
        self.assertGreater(max(map(int, re.findall(r"HeapAlloc .* mem=(\d+)", events))), 60 << 20)

        summary = self.complete_summary("trace", "--slowest=20")
        self.assertEqual(table(summary, "Tasks")["quick"]["count"], "10")
        self.assertGreater(nanoseconds(table(summary, "Regions")["lookup"]["sync"]), PLANTED)
        self.assertRegex(summary, r"(?s) subtask \(task.*?wait_for_mutex \(goroutines.cc:\d+\)"
                                  r".*?woken by goroutine \d+ \(hold_while_asleep\)")
        self.assertIn("and not over: unfinished", summary)
        self.assertIn('slow "request"\\x0a', {each["name"] for each in self.export("trace")})

    def test_goroutines_that_exist_are_recorded_and_exit_ends_the_trace(self):
        self.succeed(self.program, "late", "trace")
        self.assertGreaterEqual(self.go_counts("trace")["GoWaiting"], 100)
        group = table(self.complete_summary("trace"), "Goroutines and threads")["wait_for_channel"]
        self.assertEqual(group["count"], "100")
        self.assertGreater(nanoseconds(group["receive"]), 100 * PLANTED)


class RaceTest(GoroutineTest):
    """A report would fail these too."""
    program = GOROUTINES_RACE


class PlainTest(TraceTest):
    def test_remembered_stacks_are_the_true_ones(self):
        self.succeed(GOROUTINES, "stacks", "trace")
        events = self.export("trace")
        tasks = sorted((each["ts"], each["name"]) for each in events if each["ph"] == "b")
        sleeps = sorted((each["ts"], each["args"]["stack"]) for each in events
                        if each["name"] == "sleep")
        self.assertEqual(len(tasks), 1499)
        for (_, path), (_, stack) in zip(tasks[1:], sleeps[1:], strict=True):
            turns = "".join(re.findall(r"go_([lr])", stack))
            self.assertTrue(turns and path[::-1].startswith(turns), (path, stack))

    def test_go_serves_its_pages(self):
        self.succeed(GOROUTINES, "requests", "trace")
        self.environment["BROWSER"] = "true"
        server = self.start(go_trace(), "-http=127.0.0.1:0", "trace")
        address = next(found[0] for line in server.stderr
                       if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
        for page, text in [("goroutines", "hold_while_asleep"), ("usertasks", "quick"),
                           ("usertask?type=subtask", "subtask"), ("userregions", "lookup"),
                           ("jsontrace", "hold_while_asleep")]:
            with urllib.request.urlopen(f"{address}/{page}") as response:
                self.assertIn(text, response.read().decode(errors="replace"), page)


class FailureTest(TraceTest):
    def test_errors_are_thrown_and_tracing_can_start_again(self):
        lines = self.succeed(GOROUTINES, "failures", "trace").splitlines()
        for line, expected in zip(lines, ["no error", "no such file", "already being taken",
                                          "is incomplete: no space", "no error"], strict=True):
            self.assertIn(expected, line)
        self.go_events("trace")

    def test_a_reader_that_stalls_bounds_memory_and_marks_the_trace(self):
        os.mkfifo(self.directory / "pipe")
        process = self.start(GOROUTINES, "overflow", "pipe")
        with open(self.directory / "pipe", "rb") as pipe:
            self.assertEqual(process.stdout.readline(), "overflowed\n")
            with open(f"/proc/{process.pid}/status") as status:
                self.assertLess(int(re.search(r"VmHWM:\s*(\d+)", status.read())[1]), 100 << 10)
            (self.directory / "trace").write_bytes(pipe.read())
        self.assertIn("ends early", process.stdout.readline())
        self.assertEqual(process.wait(), 0)
        self.assertIn("The trace is incomplete: it ended early", self.summary("trace"))
        self.go_profile("trace", "sync")
