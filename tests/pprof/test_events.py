"""The heap, block and mutex profiles of plain threads, and all profiles under -race."""
from pathlib import Path

from support import HEDDLE, KNOWN, KNOWN_RACE, MILLISECOND, ProfileTest, one, truths, wait_until

ALLOC_OBJECTS, ALLOC_SPACE, INUSE_OBJECTS, INUSE_SPACE = range(4)
FUTEX = "202 "


def count_sleepers(process):
    """The threads that the program started, and that wait on a futex."""
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return sum((task / "syscall").read_text().startswith(FUTEX) for task in tasks
               if task.name != str(process.pid))


class EventsTest(ProfileTest):
    program = KNOWN

    def test_heap_is_unsampled(self):
        # With 3,000 samples or more, 12% is over six standard deviations.
        profile, truth = self.take("heap", "heap", "--heap-rate=6000", program=self.program)
        self.assertEqual(profile.types, ["alloc_objects/count", "alloc_space/bytes",
                                         "inuse_objects/count", "inuse_space/bytes"])
        self.assertEqual(one(profile.fields, "period"), 6000)
        for function, size in truth.items():
            self.assert_near(profile.total(function, ALLOC_SPACE), size, 0.12)
            self.assert_near(profile.total(function, INUSE_SPACE),
                             0 if function == "freed_again" else size, 0.12)
            self.assertEqual({stack[0] for stack in profile.stacks(function)}, {function})
        self.assert_near(profile.total("kept_small", ALLOC_OBJECTS), 100_000, 0.12)
        self.assertEqual(profile.total("kept_large", INUSE_OBJECTS), 4)
        self.assertIn("kept_small", self.go_pprof("-top", "heap"))

    def test_holder_answers_for_all_waiters(self):
        profile, truth = self.take("mutex", "mutex", program=self.program)
        self.assertEqual(profile.types, ["contentions/count", "delay/nanoseconds"])
        self.assertGreater(truth["hold_for_long"], 1000 * MILLISECOND)
        self.assertGreater(profile.total("hold_for_long"), 0.7 * truth["hold_for_long"])
        self.assertLess(profile.total(), 1.05 * truth["total"])
        self.assertEqual({stack[0] for stack in profile.stacks("hold_for_long")},
                         {"pthread_mutex_unlock"})
        self.assertIn("hold_for_long", self.go_pprof("-top", "mutex"))

    def test_locks_of_modelled_libraries(self):
        self.start(HEDDLE, "profile", "--mutex=mutex", "--block=block", "--",
                   KNOWN.with_name("library_locks")).communicate()
        for library in "glib", "abseil", "qt", "gomp":
            self.assertGreater(self.load("mutex").total(f"hold_{library}"), 45 * MILLISECOND)
            self.assertGreater(self.load("block").total(f"wait_for_{library}"), 45 * MILLISECOND)

    def test_every_kind_of_wait_is_seen(self):
        process = self.start(HEDDLE, "profile", "--block=block", "--", self.program, "block_kinds")
        wait_until(lambda: count_sleepers(process) == 6)
        truth = truths(process.communicate("\n")[0])
        profile = self.load("block")
        self.assertEqual(len(truth), 6)
        for function, waited in truth.items():
            self.assertTrue(0 < profile.total(function) <= waited, function)
        self.assertIn("on_latch", self.go_pprof("-top", "-nodefraction=0", "block"))

    def test_short_and_long_waits_weigh_the_same(self):
        profile, truth = self.take("block", "block_lengths", "--block-rate=500000",
                                   program=self.program)
        for function, waited in truth.items():
            self.assert_near(profile.total(function), waited, 0.3)
        self.assert_near(profile.total("short_wait", 0), 2000, 0.3)


class RaceTest(EventsTest):
    """The same with a program that has a runtime of its own. A report would change its status."""
    program = KNOWN_RACE

    def test_profilers_add_no_order(self):
        result = self.attempt(HEDDLE, "profile", "--cpu=cpu", "--hz=1000", "--heap=heap",
                              "--heap-rate=1", "--block=block", "--mutex=mutex", "--http=:0", "--",
                              self.program, "race")
        self.assertEqual(result.returncode, 66)
        self.assertEqual(result.stderr.count("WARNING: DATA RACE"), 1, result.stderr)
        self.assertEqual(result.stderr.count("profiles are at"), 1, result.stderr)
        self.assert_near(self.load("cpu").total("some_work"), 120 * MILLISECOND, 0.3)
        self.assertEqual(self.load("heap").total("kept_large"), 8 << 20)
