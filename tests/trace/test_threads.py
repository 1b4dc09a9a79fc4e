"""heddle profile --trace, on a program that knows nothing of Heddle."""
import os
import signal

from support import HEDDLE, wait_until
from traces import PLANTED, THREADS, THREADS_RACE, TraceTest, table


class ThreadTest(TraceTest):
    program = THREADS

    def command(self, mode, file="trace", *options):
        return [HEDDLE, "profile", "--trace", file, *options, "--", self.program, mode]

    def test_waits_and_their_wakers_beside_profiles(self):
        self.succeed(*self.command("waits", "trace", "--block=block", "--cpu=cpu"))
        locks = ["mutex", "rwlock", "condition", "semaphore", "barrier"]
        sync, block = self.go_profile("trace", "sync"), self.load("block")
        for name in [*locks, "thread"]:
            self.assertGreater(sync.total(f"wait_for_{name}"), PLANTED, name)
            self.assertGreater(block.total(f"wait_for_{name}"), PLANTED, name)
        self.assertGreater(self.go_profile("trace", "net").total("wait_for_socket"), PLANTED)
        self.assertGreater(self.go_profile("trace", "syscall").total("wait_in_call"), PLANTED)
        summary = self.complete_summary("trace")
        self.assertEqual(set(table(summary, "Goroutines and threads")), {"main", "waiter"})
        for name in locks:
            self.assertRegex(summary, rf"wait_for_{name} \(threads.cc:\d+\) <- release_{name} ")

    def test_children_and_closed_descriptors(self):
        self.succeed(*self.command("children"))
        self.assertGreater(self.go_profile("trace", "syscall").total("wait_in_call"), PLANTED)
        summaries = [self.complete_summary(each) for each in self.directory.glob("trace.*")]
        self.assertEqual(sum(" idler\n" in each for each in summaries), 1)

    def test_a_signal_that_ends_the_program_completes_the_trace(self):
        self.assertEqual(self.attempt(*self.command("terminated")).returncode, -signal.SIGTERM)
        self.assertIn("wait_in_call", self.complete_summary("trace"))


class RaceTest(ThreadTest):
    program = THREADS_RACE


class FailureTest(TraceTest):
    def start_busy(self, file):
        process = self.start(HEDDLE, "profile", "--trace", file, "--", THREADS, "busy")
        self.assertEqual(process.stdout.readline(), "ready\n")
        return process

    def assert_goes_on(self, process, phrase):
        output, errors = process.communicate("\n")
        self.assertEqual((output, process.returncode), ("done\n", 0))
        self.assertIn(phrase, errors)

    def test_a_full_disk(self):
        self.assert_goes_on(self.start_busy("/dev/full"), "is incomplete: no space is left")

    def test_a_reader_that_leaves(self):
        os.mkfifo(self.directory / "pipe")
        reader = os.open(self.directory / "pipe", os.O_RDONLY | os.O_NONBLOCK)
        process = self.start_busy("pipe")
        os.close(reader)
        self.assert_goes_on(process, "is incomplete: its reader has gone")

    def test_a_killed_program_leaves_a_truncated_trace(self):
        (self.directory / "trace").write_text("earlier")
        process = self.start_busy("trace")
        wait_until(lambda: (self.directory / "trace.partial").stat().st_size > 200)
        process.kill()
        process.wait()
        self.assertRegex(self.summary("trace.partial"), r"^The trace is truncated .*\n.* 1 thread")
        self.assert_go_refuses("trace.partial")
        self.assertEqual((self.directory / "trace").read_text(), "earlier")

    def test_a_link_is_followed(self):
        (self.directory / "link").symlink_to("trace")
        self.assertEqual(self.start_busy("link").communicate("\n")[0], "done\n")
        self.complete_summary("trace")

    def test_a_path_that_cannot_be_written(self):
        result = self.attempt(HEDDLE, "profile", "--trace=no/trace", "--", "echo", "ran")
        self.assert_refused(result, "no/trace")
