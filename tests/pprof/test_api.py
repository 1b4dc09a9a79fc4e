"""<heddle/pprof.h>, with goroutines and threads."""
from support import API, API_RACE, BUILD, HEDDLE, ProfileTest, truths


class ApiTest(ProfileTest):
    program = API

    def test_cpu_profile_covers_threads_and_goroutines_with_their_labels(self):
        truth = truths(self.succeed(self.program, "cpu"))
        profile = self.load("cpu")
        for function, used in truth.items():
            self.assert_near(profile.total(function), used, 0.3)
            self.assertFalse([each for each in profile.stacks(function) if "[truncated]" in each])
        self.assertEqual(profile.labels("in_goroutine"), {("stage=inner", "tenant=blue")})
        self.assertEqual(profile.labels("in_late_thread"), {("stage=outer", "tenant=blue")})
        self.assertEqual(profile.labels("in_early_thread") | profile.labels("unlabelled"), {()})
        self.assertNotIn("heddle::goroutines", str(profile.stacks("in_goroutine")))
        self.assertIn("blue", self.go_pprof("-tags", "cpu"))
        self.assert_near(self.load("heap").total("allocate_block"), 8 << 20, 0.001)
        self.assertIn("Type: alloc_space", self.go_pprof("-top", "allocs"))
        self.assertEqual(self.load("threadcreate").total("std::thread::_M_start_thread"), 2)
        self.assertIn("Type: threadcreate", self.go_pprof("-top", "threadcreate"))

    def test_parked_goroutines_and_their_waits(self):
        truth = truths(self.succeed(self.program, "waits"))
        block, goroutines = self.load("block"), self.load("goroutine")
        for function, count in [("on_channel", 10), ("on_select", 1), ("on_wait_group", 1)]:
            self.assertEqual(goroutines.total(function), count)
            self.assertEqual(goroutines.labels(function), {("pool=waiters",)})
            self.assertEqual(block.total(function, 0), count)
            self.assertTrue(0 < block.total(function) <= truth[function])
        self.assertEqual(goroutines.total(), 13)
        self.assertEqual(goroutines.total("main"), 1)
        self.assertIn("on_channel", self.go_pprof("-top", "goroutine"))
        self.assertEqual((self.directory / "stacks").read_text().count("[chan receive]:\n"), 10)

    def test_holder_answers_for_all_goroutines(self):
        for mode, lock in [("mutex", "Mutex"), ("rwmutex", "RWMutex")]:
            truth = truths(self.succeed(self.program, mode))
            profile = self.load("mutex")
            held = sum(sample["value"][1] for stack, sample in profile.samples
                       if any(name.endswith(f"release_lock<heddle::{lock}>") for name in stack))
            self.assertGreater(held, 0.7 * truth["release_lock"])

    def test_command_does_not_profile_twice(self):
        self.succeed(HEDDLE, "profile", "--heap=outer", "--", self.program, "cpu")
        for name in ("outer", "heap"):
            self.assert_near(self.load(name).total("allocate_block"), 8 << 20, 0.001)

    def test_mistakes_are_explained(self):
        result = self.attempt(self.program, "mistakes")
        phrases = ["already being taken", "out of range", "not open", "cannot write",
                   "not an address", "already being served", "own SIGPROF handler"]
        self.assertEqual(len(result.stderr.splitlines()), len(phrases), result.stderr)
        for line, phrase in zip(result.stderr.splitlines(), phrases):
            self.assertIn(phrase, line)

    def test_profiler_thread_hides_no_deadlock(self):
        self.assertIn("all goroutines are asleep", self.attempt(self.program, "deadlock").stderr)


class RaceApiTest(ApiTest):
    program = API_RACE


class LinkingTest(ProfileTest):
    def test_profiler_is_linked_only_where_it_is_used_and_hides_its_libraries(self):
        (self.directory / "plain.cc").write_text(
            "#include <stdlib.h>\nint main() { delete new int; free(malloc(1)); }\n")
        self.succeed(BUILD / "bin/heddle-c++", "-c", "plain.cc")
        for linker in ("bfd", "lld"):
            self.succeed(BUILD / "bin/heddle-c++", f"-fuse-ld={linker}", "plain.o")
            self.assertNotIn("pprof", self.succeed("nm", "a.out"))
        for file in (API, BUILD / "lib/heddle/libheddle-preload.so"):
            symbols = self.succeed("nm", "--extern-only", file)
            self.assertIn("__heddle_pprof_serve", symbols)
            self.assertNotRegex(symbols, "deflate|http_parser|protozero|profiler")
