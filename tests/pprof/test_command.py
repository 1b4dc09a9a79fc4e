"""heddle profile leaves a program as it is, and refuses what cannot work."""
import shutil
import signal

from support import BUILD, HEDDLE, KNOWN, KNOWN_RACE, ProfileTest, truths


class CommandTest(ProfileTest):
    def profile(self, *command, file="cpu"):
        return self.attempt(HEDDLE, "profile", "--cpu", file, "--", *command)

    def test_status_and_odd_file_names_pass_through(self):
        name = "it's \"odd\", a=b: ü"
        self.assertEqual(self.profile("sh", "-c", "cd /; exit 7", file=name).returncode, 7)
        self.assertEqual([path.name for path in self.directory.iterdir()], [name])
        self.assertEqual(self.load(name).types[-1], "cpu/nanoseconds")

    def test_writes_when_a_signal_ends_the_program(self):
        for program, number in [(KNOWN, signal.SIGINT), (KNOWN, signal.SIGTERM),
                                (KNOWN_RACE, signal.SIGTERM)]:
            with self.subTest(program=program, signal=number):
                name = f"{program.name}.{number}"
                process = self.start(HEDDLE, "profile", "--cpu", name, "--", program, "service")
                self.assertEqual(truths(process.stdout.readline()), {"sees_default": 1})
                self.ask(process)
                process.send_signal(number)
                self.assertEqual(process.wait(), -number)
                self.assertGreater(self.load(name).total("some_work"), 0)

    def test_children_get_files_of_their_own(self):
        parent, truth = self.take("cpu", "forks")
        child = self.load(f"cpu.{truth['child']}")
        self.assertEqual([bool(each.total(function)) for each in (parent, child)
                          for function in ("some_work", "one_part")], [True, False, False, True])

    def test_the_program_that_a_script_becomes_gets_the_file(self):
        result = self.attempt(HEDDLE, "profile", "--cpu=cpu", "--hz=1000", "--",
                              "sh", "-c", 'exec "$0" main_leaves_first', KNOWN)
        self.assertEqual(result.returncode, 0)
        self.assertGreater(self.load("cpu").total("some_work"), 0)

    def test_own_sigprof_handler_wins(self):
        result = self.profile(KNOWN, "own_handler")
        self.assertEqual(truths(result.stdout), {"calls": 1})
        self.assertIn("its own SIGPROF handler", result.stderr)
        profile = self.load("cpu")
        self.assertGreater(profile.total("[not sampled]"), profile.total("some_work"))
        self.assertGreater(profile.total("some_work"), 0)

    def test_goroutines_of_an_earlier_release_are_told_to_link_again(self):
        result = self.profile(KNOWN, "asks_as_earlier_release")
        self.assertEqual(truths(result.stdout), {"tables": 0})
        self.assertEqual(result.stderr.count("Link it again"), 1)

    def test_installation_may_have_a_space(self):
        for part in ("bin/heddle", "lib/heddle/libheddle-preload-cpu.so"):
            (self.directory / "a b" / part).parent.mkdir(parents=True)
            shutil.copy(BUILD / part, self.directory / "a b" / part)
        self.succeed("a b/bin/heddle", "profile", "--cpu=cpu", "--", "true")
        self.assertTrue((self.directory / "cpu").exists())

    def test_refusals_come_before_the_program_starts(self):
        for file in ("missing/cpu", ".", "/proc/cpu", ""):
            self.assert_refused(self.profile("echo", "ran", file=file), "cannot write")
        for words, phrase in [(["--cpu=a", "--heap=./a"], "two profiles"), ([], "no profile"),
                              (["--cpu=a", "--hz=0"], "--hz"), (["--http=six"], "not an address")]:
            result = self.attempt(HEDDLE, "profile", *words, "--", "echo", "ran")
            self.assert_refused(result, phrase)
        self.assert_refused(self.profile(), "no command")
        self.assert_refused(self.profile("no-such-program"), "no-such-program")
        self.assertEqual(list(self.directory.iterdir()), [])

    def test_static_program_is_refused(self):
        (self.directory / "empty.c").write_text("int main(void) { return 0; }\n")
        self.succeed("gcc", "-static", "empty.c")
        self.assert_refused(self.profile("./a.out"), "statically linked", "without -static")

    def test_a_librarys_own_operator_new_stays_in_charge(self):
        (self.directory / "own.cc").write_text(
            "char pool[64];\nvoid* operator new(unsigned long) { return pool; }\n"
            "void operator delete(void*) noexcept { pool[63] = 7; }\n")
        (self.directory / "main.cc").write_text(
            "extern char pool[];\nint main() { delete[] new char[2]; return pool[63]; }\n")
        self.succeed("g++", "-shared", "-fPIC", "own.cc", "-o", "own.so")
        self.succeed("g++", "main.cc", "./own.so")
        result = self.attempt(HEDDLE, "profile", "--heap=heap", "--", "./a.out")
        self.assertEqual(result.returncode, 7)
