"""heddle trace summary and export, on traces of Go's and on traces whose answers are known."""
import gzip
import os
import pty
import subprocess

from support import HEDDLE
from traces import FUZZER, GO_REQUESTS, GOROUTINES, PLANTED, TraceTest, nanoseconds, table
from wire import HEADER, batch, event, tables

CLIENT, HOLDER, LOCK, UNLOCK, WRITE, REQUEST, LOOKUP = range(1, 8)
NAMES = tables("client", "holder", "lock", "unlock", "write", "request", "lookup")

# The second lane comes first, and its start is at the same tick as the unblock that it follows.
KNOWN = HEADER + batch(
    1, (0, "create", 1, CLIENT, 0), (10, "start", 1, 1), (20, "task", 7, 0, REQUEST, CLIENT),
    (30, "region", 7, 0, LOOKUP, CLIENT), (100, "sync", LOCK), (1000, "start", 1, 3),
    (1010, "region", 7, 1, LOOKUP, 0), (1020, "task_end", 7, 0), (1030, "end"),
) + batch(
    0, (0, "create", 2, HOLDER, 0), (40, "start", 2, 1), (50, "call", WRITE), (50, "call_block"),
    (960, "call_exit", 2, 2, 950), (970, "start", 2, 3), (1000, "unblock", 1, 2, UNLOCK),
    (1040, "end"),
) + NAMES


class ViewTest(TraceTest):
    def write(self, data, name="trace"):
        (self.directory / name).write_bytes(data)
        return name

    def test_summary_of_known_times(self):
        summary = self.complete_summary(self.write(KNOWN))
        groups = table(summary, "Goroutines and threads")
        self.assertEqual(groups["client"], dict(count="1", running="120us", runnable="10.0us",
                                                sync="900us", syscall="-", name="client"))
        self.assertEqual(groups["holder"], dict(count="1", running="80.0us", runnable="60.0us",
                                                sync="-", syscall="900us", name="holder"))
        task, region = table(summary, "Tasks")["request"], table(summary, "Regions")["lookup"]
        self.assertEqual((task["max"], task["running"], task["sync"]), ("1.00ms", "100us", "900us"))
        self.assertEqual((region["p50"], region["running"]), ("980us", "80.0us"))
        latency, = table(summary, "Scheduling latency").values()
        self.assertEqual((latency["count"], latency["max"]), ("4", "40.0us"))
        self.assertAlmostEqual(nanoseconds(latency["p50"]), 10_000, delta=200)
        self.assertIn("    longest wait: 900us sync, goroutine 1 (client)\n        lock\n"
                      "    woken by goroutine 2 (holder)\n        unlock\n"
                      "    held up by: 900us syscall, goroutine 2 (holder)\n        write\n",
                      summary)

    def test_the_cause_is_found_among_the_wakers_other_waits(self):
        trace = HEADER + batch(
            0, (0, "create", 1, CLIENT, 0), (0, "create", 2, HOLDER, 0), (0, "start", 2, 1),
            (0, "receive", LOOKUP), (9000, "unblock", 2, 2, 0), (9000, "start", 2, 3),
            (9000, "receive", WRITE), (9010, "start", 1, 1), (9010, "task", 7, 0, REQUEST, CLIENT),
            (9020, "sync", LOCK), (9100, "unblock", 2, 4, 0), (9100, "start", 2, 5),
            (9100, "receive", REQUEST), (9101, "unblock", 2, 6, 0), (9101, "start", 2, 7),
            (9102, "unblock", 1, 2, UNLOCK)) + NAMES
        self.assertIn("held up by: 100us receive, goroutine 2 (holder)\n        write\n",
                      self.summary(self.write(trace)))

    def test_a_task_that_is_handed_on_counts_only_its_regions(self):
        trace = HEADER + batch(
            0, (0, "create", 1, CLIENT, 0), (0, "create", 2, HOLDER, 0), (0, "start", 1, 1),
            (0, "task", 7, 0, REQUEST, CLIENT), (10, "receive", LOCK), (100, "start", 2, 1),
            (200, "region", 7, 0, LOOKUP, HOLDER), (250, "task_end", 7, 0), (300, "end")) + NAMES
        task = table(self.summary(self.write(trace)), "Tasks")["request"]
        self.assertEqual((task["max"], task["running"]), ("250us", "50.0us"))
        self.assertNotIn("receive", task)

    def test_export_has_tracks_and_arrows(self):
        events = self.export(self.write(KNOWN))
        tracks = {each["tid"]: each["args"]["name"] for each in events
                  if each["name"] == "thread_name"}
        shown = {(tracks.get(each["tid"]), each["ph"], each["name"], each["ts"], each.get("dur"))
                 for each in events if each["ph"] != "M"}
        client, holder = "goroutine 1 (client)", "goroutine 2 (holder)"
        self.assertLessEqual({("P 1", "X", "client", 10, 90), ("P 0", "X", "holder", 970, 70),
                              (client, "X", "sync", 100, 900), (holder, "X", "syscall", 50, 900),
                              (f"regions of {client}", "X", "lookup", 30, 980),
                              (holder, "s", "wake", 1000, None), (client, "f", "wake", 1000, None),
                              (None, "b", "request", 20, None), (None, "e", "request", 1020, None)},
                             shown)
        part = self.export("trace", "--from=0.0002", "--to=0.0003")
        self.assertEqual({(each["ts"], each["dur"]) for each in part if each["ph"] == "X"},
                         {(200, 100)})

    def test_a_trace_of_gos(self):
        self.succeed(GO_REQUESTS, "trace")
        summary = self.complete_summary("trace", "--slowest=101")
        self.assertEqual(table(summary, "Tasks")["quick"]["count"], "100")
        self.assertGreater(nanoseconds(table(summary, "Regions")["lookup"]["receive"]), PLANTED)
        self.assertRegex(summary, r"(?s) slow \(task.*?log key: /a.*?main.waitForAnswer.*?"
                                  r"woken by goroutine \d+ \(main.answerSlowly\)")
        runs = [each for each in self.export("trace") if each["name"] == "running"]
        counts = self.go_counts("trace")
        self.assertEqual(len(runs), counts["GoStart"] + counts["GoStartLabel"])

    def test_every_truncation_is_named(self):
        for size in range(0, len(KNOWN), 3):
            result = self.attempt(HEDDLE, "trace", "summary", self.write(KNOWN[:size]))
            if result.returncode == 0:
                self.assertIn("The trace is truncated", result.stdout, size)
            else:
                self.assertRegex(result.stderr, "is empty|cut off", size)
        result = self.attempt(HEDDLE, "trace", "export", "-o", "json", self.write(KNOWN[:-90]))
        self.assertIn("truncated", result.stderr)
        self.assertIn("truncated", (self.directory / "json").read_text())
        self.assertIn("damaged at byte", self.summary(self.write(KNOWN + b"\xff\xff")))

    def test_other_files_are_named(self):
        for data, phrase in [(b"go 1.21 trace\0\0\0", "Go 1.21"),
                             (b"go 1.9 trace\0\0\0\0", "Go 1.9"),
                             (gzip.compress(b"profile"), "gzip"), (b"{}", "not an execution trace"),
                             (HEADER + b"\x25\x01\x0eheddle trace 2", "another version of Heddle")]:
            for command in ("summary", "export"):
                result = self.attempt(HEDDLE, "trace", command, self.write(data))
                self.assert_refused(result, phrase)
        for name, phrase in [("absent", "No such"), (".", "directory"), ("/dev/zero", "not an")]:
            self.assert_refused(self.attempt(HEDDLE, "trace", "summary", name), phrase)

    def test_failed_exports_leave_files_alone(self):
        self.write(KNOWN)
        self.write(b"old", "json")
        for options, phrase in [(["-o", "trace"], "replace"), (["-o", "/dev/full"], "No space"),
                                (["-o", "json", "--from=9"], "ends after"),
                                (["-o", "json", "--from=2", "--to=1"], "no time")]:
            self.assert_refused(self.attempt(HEDDLE, "trace", "export", *options, "trace"), phrase)
        self.assertEqual({each.name: each.read_bytes() for each in self.directory.iterdir()},
                         {"trace": KNOWN, "json": b"old"})

    def test_a_long_trace_from_a_pipe_shows_progress_on_a_terminal(self):
        turn = event("start", 1, 1, 0) + event("sync", 1, LOCK) + event("unblock", 1, 1, 0, 0)
        trace = HEADER + batch(0, (0, "create", 1, CLIENT, 0)) + turn * 200_000 + NAMES
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        result = subprocess.run([HEDDLE, "trace", "summary", "-"], input=trace, stderr=terminal,
                                stdout=subprocess.PIPE, check=True)
        self.assertIn(b"600,001 events", result.stdout)
        self.assertRegex(os.read(screen, 1000), rb"^\rReading the trace: \d+%")

    def test_fuzz(self):
        (self.directory / "corpus").mkdir()
        self.write(KNOWN, "corpus/known")
        self.succeed(GOROUTINES, "waits", "corpus/heddle")
        runs = os.environ.get("FUZZ_RUNS", 3000)
        self.succeed(FUZZER, "-seed=1", f"-runs={runs}", "-max_len=2000", "corpus")
