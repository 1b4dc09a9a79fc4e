"""The CPU profile of a program that g++ built without frame pointers.

"[not sampled]" tops a profile up to the process's CPU time, so its total shows only that nothing
was counted twice. What tests the sampler is the share of the true time that has the right stack.
"""
import contextlib
import ctypes
import os
import re
from pathlib import Path

from support import (HEDDLE, KNOWN, KNOWN_RACE, MILLISECOND, PLUGIN, SOAK, ProfileTest, one, truths,
                     wait_until)


@contextlib.contextmanager
def stalled_drainer(pid):
    """Keeps the profiler's own thread from running, as a debugger would."""
    def drainers():
        return [int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()
                if (task / "comm").read_text() == "heddle-profiler\n"]

    def ptrace(request):
        if ctypes.CDLL(None, use_errno=True).ptrace(request, drainer, None, None) != 0:
            raise OSError(ctypes.get_errno(), "ptrace")

    seize, interrupt, detach, any_thread = 0x4206, 0x4207, 17, 0x40000000
    wait_until(drainers)
    (drainer,) = drainers()
    ptrace(seize)
    ptrace(interrupt)
    os.waitpid(drainer, any_thread)
    try:
        yield
    finally:
        ptrace(detach)


class CpuTest(ProfileTest):
    def test_total_and_split_add_up_at_each_rate(self):
        for hz in (100, 1000):
            with self.subTest(hz=hz):
                profile, truth = self.take("cpu", "cpu_split_masked", "--hz", str(hz))
                period = 1000 * MILLISECOND // hz
                self.assertEqual(profile.types, ["samples/count", "cpu/nanoseconds"])
                self.assertEqual(one(profile.fields, "period"), period)
                self.assertEqual(profile.total(), period * profile.total(column=0))
                self.assert_near(profile.total(), truth["total"], 0.05, 3 * period)
                found = {"three_parts": profile.total_under("burn", "three_parts"),
                         "one_part": profile.total_under("burn", "one_part", "main", "_start")}
                for function, time in found.items():
                    self.assert_near(time, truth[function], 0.1, 3 * period)
                self.assertGreater(sum(found.values()) / truth["total"], 0.85)
                self.assertEqual(truth["blocks_sigprof"], 1)

    def test_time_in_the_kernel_goes_to_the_caller(self):
        profile, truth = self.take("cpu", "cpu_kernel", "--hz", "1000")
        for function in ("in_kernel", "one_part"):
            self.assert_near(profile.total_under(function, "main"), truth[function], 0.25)

    def test_threads_shorter_than_a_period_add_up(self):
        profile, truth = self.take("cpu", "cpu_churn")
        self.assert_near(profile.total(), truth["total"], 0.1, 40 * MILLISECOND)
        self.assert_near(profile.total_under("burn", "brief_work"), truth["brief_work"], 0.4)

    def test_stacks_are_whole_and_named(self):
        profile, _ = self.take("cpu", "cpu_stacks", "--hz", "1000")
        deep = [stack for stack in profile.stacks("descend") if "some_work" in stack]
        self.assertEqual({(stack.count("descend"), stack[-1]) for stack in deep
                          if "within_limit" in stack}, {(241, "_start")})
        cut = [stack for stack in deep if "within_limit" not in stack]
        self.assertEqual({stack[-1] for stack in cut}, {"[truncated]"})
        self.assertGreater(min(map(len, cut)), 256)
        for function, caller in [("on_signal", "raise_signal"), ("work_in_plugin", "main"),
                                 ("qsort_r", "sort_in_libc"), ("burn", "main")]:
            stacks = [stack for stack in profile.stacks(function) if "descend" not in stack]
            self.assertTrue(stacks, function)
            self.assertTrue(all(caller in stack for stack in stacks), stacks)
        self.assertFalse([stack for stack in profile.stacks("on_signal") if "heddle" in str(stack)])

        files = {profile.text(each, "filename"): profile.text(each, "build_id")
                 for each in profile.fields["mapping"]}
        self.assertEqual(next(iter(files)), str(KNOWN.resolve()))
        for file in (KNOWN, PLUGIN):
            build_id = re.search(r"Build ID: (\w+)", self.succeed("readelf", "-n", file))[1]
            self.assertEqual(files[str(file.resolve())], build_id)
        listing = self.go_pprof("-symbolize=none", "-top", "-lines", "-nodefraction=0", "cpu")
        self.assertRegex(listing, r"burn.*truth\.h:\d+ \(inline\)")
        self.assertRegex(listing, r"work_in_plugin .*plugin\.cc:3")

    def test_samples_that_find_no_room_are_shown_as_lost(self):
        process = self.start(HEDDLE, "profile", "--cpu=cpu", "--hz=1000", "--", KNOWN, "cpu_flood")
        process.stdout.readline()
        with stalled_drainer(process.pid):
            truth = self.ask(process)["descend"]
        process.communicate()
        profile = self.load("cpu")
        kept, lost = profile.total("descend"), profile.total("[lost samples]")
        self.assertGreater(kept, 0)
        self.assertGreater(lost, 0.1 * truth)
        self.assert_near(kept + lost, truth, 0.05)

    def test_a_child_that_ends_interrupts_no_other_thread(self):
        for program in (KNOWN, KNOWN_RACE):
            _, truth = self.take("cpu", "forks_beside_epoll", "--hz", "1000", program=program)
            self.assertEqual(truth["interrupted"], 0, program)

    def test_short_soak(self):
        for program in (SOAK, SOAK.with_suffix(".race")):
            truth = truths(self.succeed(
                HEDDLE, "profile", "--hz=1000", "--cpu=cpu", "--heap=heap", "--block=block",
                "--mutex=mutex", "--", program, "3", PLUGIN))
            self.assertGreater(truth["rounds"], 0)
            profile = self.load("cpu")
            self.assert_near(profile.total(), truth["total"], 0.1, 50 * MILLISECOND)
            # The rest is spent in starting and ending threads, where they have no timer.
            found = profile.total_under("run_rounds") + profile.total_under("run_briefly")
            self.assertGreater(found / truth["total"], 0.8, program)
