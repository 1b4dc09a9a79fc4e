"""heddle test, with processes that make it hard."""
import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from support import CC, CXX, HEDDLE, ROOT, ProjectTest

SOURCES = ROOT / "tests/cli/runs"

# Baselines hold these, so no release may change them.
FIRST = "749c7360aaf7c1ab"
SECOND = "0dd0eb4493f62097"


class TestRunsTest(ProjectTest):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.program = Path(scratch.name) / "ways"
        subprocess.run([CC, "-race", "-O1", SOURCES / "ways.c", "-o", cls.program], check=True)

    def setUp(self):
        super().setUp()
        (self.directory / "ways").symlink_to(self.program)

    def saved(self):
        return json.loads((self.directory / "run.json").read_text("utf-8"))

    def fingerprints(self):
        return [each["fingerprint"] for each in self.saved()["findings"]]

    def check(self, script, *options, status=66, **environment):
        result = self.attempt(HEDDLE, "test", "--json", "run.json", *options,
                              "--", "sh", "-c", script, **environment)
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def test_status_is_the_commands_without_findings(self):
        self.assertIn("PASS", self.check("./ways", status=0).stderr)
        self.assertIn("failed with status 3", self.check("./ways fail", status=3).stderr)
        self.assertIn("signal 9", self.check("exec ./ways kill", status=137).stderr)

    def test_a_race_is_collected_however_its_process_ends(self):
        for script in ["./ways first fail", "exec ./ways first kill", "./ways first 2>&-; true",
                       "env -i ./ways first; true", "./ways daemon first",
                       "HEDDLE_RACE='exitcode=0 log_path=log' ./ways first"]:
            with self.subTest(script):
                self.check(script, "--linger", "10m")
                self.assertEqual(self.fingerprints(), [FIRST])

    def test_a_process_without_files_or_rights_still_reports(self):
        self.check("./ways shut-in first; true")
        self.assertEqual(len(self.fingerprints()), 1)

    def test_many_processes_give_one_entry_for_each_race(self):
        result = self.check("for n in 1 2 3 4; do ./ways fork first & done; ./ways second; wait")
        self.assertEqual({each["fingerprint"]: each["count"] for each in self.saved()["findings"]},
                         {FIRST: 8, SECOND: 1})
        self.assertEqual(result.stderr.count("WARNING: DATA RACE"), 2)

    def test_other_faults_are_findings_too(self):
        result = self.check("./ways invert; ./ways invert", "--sarif", "run.sarif")
        self.assertEqual(result.stderr.count("WARNING: LOCK-ORDER INVERSION"), 1)
        [finding] = self.saved()["findings"]
        self.assertEqual((finding["kind"], finding["count"], finding["label"]),
                         ("lock-order-inversion", 2,
                          "lock-order inversion on invert_locks.locks in invert_locks (ways.c)"))
        self.check("./ways invert", "--baseline", "known", "--update-baseline", status=0)

    def test_nothing_instrumented_is_never_a_pass(self):
        self.succeed(CC, "-c", SOURCES / "ways.c")
        self.succeed(CC, "-race", "ways.o", "-o", "only-linked")
        self.write("known", FIRST)
        for script in ["true", "./only-linked first"]:
            result = self.check(script, "--baseline", "known", "--update-baseline", status=1)
            self.assertIn("no process was instrumented", result.stderr)
        self.assertEqual((self.directory / "known").read_text(), FIRST)

    def build_vendored(self):
        shutil.copytree(SOURCES, self.directory / "runs")
        self.quietly(CC, "-race", "-O1", "runs/vendored.c")

    def test_a_known_race_in_vendored_code_accepts_no_other(self):
        self.build_vendored()
        self.check("./a.out", "--baseline", "known", "--update-baseline", status=0)
        self.check("./a.out", "--baseline", "known", status=0)
        self.check("./a.out more", "--baseline", "known")
        self.assertEqual([each["label"] for each in self.saved()["findings"] if each["new"]],
                         ["data race in list_add (list.h), called from add_payment (vendored.c)"])

    def test_a_released_baseline_accepts_its_race_until_an_update_narrows_it(self):
        self.build_vendored()
        shutil.copy(SOURCES / "version-1/vendored-baseline", self.directory / "known")
        result = self.check("./a.out", "--baseline", "known", status=0)
        self.assertIn("whoever calls it", result.stderr)
        self.assertEqual(self.saved()["no_longer_seen"], [])
        result = self.check("./a.out", "--baseline", "known", "--update-baseline", status=0)
        self.assertIn("1 added, 1 removed", result.stderr)
        self.check("./a.out more", "--baseline", "known")

    def test_every_sarif_result_has_a_location(self):
        self.succeed("strip", "-o", "bare", "ways")
        self.check("./bare first", "--sarif", "run.sarif")
        run = json.loads((self.directory / "run.sarif").read_text())["runs"][0]
        self.assertEqual({each["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
                          for each in run["results"]}, {"bare"})
        self.assertTrue(run["invocations"][0]["executionSuccessful"])

    def test_the_console_is_brief_and_the_file_whole(self):
        example = ROOT / "examples/session_cache"
        self.quietly(CXX, "-race", "-std=c++20", example / "service.cc", example / "racy.cc")
        alone = self.attempt("./a.out")
        self.assertLessEqual(len((alone.stdout + alone.stderr).splitlines()), 50)
        self.assertNotIn("hashtable", self.check("./a.out").stderr)
        self.assertIn("hashtable", self.saved()["findings"][0]["text"])

    def test_a_known_race_stops_nothing(self):
        halting = {"HEDDLE_RACE": "halt_on_error=1 exitcode=9"}
        self.check("./ways first fail", **halting)
        self.assertEqual(self.saved()["runs"][0]["status"], 9)
        self.write("known", FIRST)
        self.check("./ways first", "--baseline", "known", status=0, **halting)

    def test_each_runs_seed_repeats_it(self):
        result = self.check("./ways seed first", "--count", "3", "--shuffle")
        seeds = result.stdout.split()
        self.assertEqual(len(set(seeds)), 3)
        self.assertIn(f"run 2 of 3, --seed {seeds[1]}\n", result.stderr)
        self.assertEqual(self.saved()["findings"][0]["seeds"], seeds)
        again = self.check("./ways seed", "--seed", seeds[1], "--count", "2", status=0)
        self.assertEqual(again.stdout.split(), seeds[1:])

    def test_timeout_shows_threads_and_goroutines(self):
        self.succeed(CXX, "-race", "-std=c++20", SOURCES / "stuck.cc", "-o", "stuck")
        # A loaded machine may need longer to get the programs stuck.
        for limit in ["0.5", "4s", "1m"]:
            self.check("./ways hang & ./stuck 2>/dev/null", "--timeout", limit, status=124)
            stacks = self.saved()["runs"][0]["stacks"]
            if "wait_for_ever" in stacks and "wait_for_orders" in stacks:
                break
        self.assertRegex(stacks, r"> wait_for_ever\(\)\n.*ways.c:\d+")
        self.assertRegex(stacks, r"goroutine \d+ \[.*\n(.+\n)*wait_for_orders")
        for line in stacks.splitlines():
            if line.startswith("Stacks of process"):
                self.assertFalse(Path("/proc", line.split()[3]).exists())

    def test_an_interruption_saves_what_was_found(self):
        (self.directory / "tmp").mkdir()
        command = [HEDDLE, "test", "--json", "run.json", "--", "./ways", "first", "hang"]
        with subprocess.Popen(command, cwd=self.directory, env=os.environ | {"TMPDIR": "tmp"},
                              stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
            self.assertEqual(run.stdout.readline(), b"ready\n")
            run.terminate()
            self.assertEqual(run.stdout.read(), b"")
        self.assertEqual(run.returncode, -signal.SIGTERM)
        self.assertEqual(self.fingerprints(), [FIRST])
        self.assertEqual(list((self.directory / "tmp").iterdir()), [])

    def test_a_checkout_elsewhere_gives_the_same_fingerprint(self):
        (self.directory / "src").mkdir()
        shutil.copy(SOURCES / "ways.c", self.directory / "src")
        self.succeed(CC, "-race", f"-ffile-prefix-map={self.directory}=/gone", "src/ways.c")
        self.check("./a.out first")
        self.assertEqual(self.fingerprints(), [FIRST])
        self.assertIn(" src/ways.c:", self.saved()["findings"][0]["summary"])
        shutil.rmtree(self.directory / "src")
        self.assertIn("is not at hand", self.check("./a.out first").stderr)

    def test_odd_bytes_in_a_path_reach_the_outputs(self):
        name = 'a"<b>\t%41\n.c'
        shutil.copy(SOURCES / "ways.c", self.directory / name)
        self.succeed(CC, "-race", name, "-o", os.fsdecode(b"odd\xff"))
        self.check("./odd* first", "--sarif", "run.sarif")
        self.assertEqual(self.saved()["tests"][0]["name"], r"odd\xff")
        self.assertIn(r' a"<b>\x09%41\x0a.c:', self.saved()["findings"][0]["summary"])
        self.assertIn('"a%22%3Cb%3E%09%2541%0A.c"', (self.directory / "run.sarif").read_text())

    def test_mistakes_are_refused_before_the_command_runs(self):
        self.write("run.json", "earlier")
        for options, phrase in [(["--timeout", "soon"], "'soon'"), (["--seed", "-1"], "'-1'"),
                                (["--junit", "no/such.xml"], "No such file"),
                                (["--sarif", "./run.json"], "two outputs"),
                                (["--baseline", "absent"], "--update-baseline"),
                                (["--update-baseline"], "--baseline"),
                                (["--root", "absent"], "'absent'")]:
            result = self.attempt(HEDDLE, "test", "--json", "run.json", *options, "--", "echo", "x")
            self.assert_refused(result, phrase)
            self.assertEqual(result.stdout, "")
        self.assert_refused(self.attempt(HEDDLE, "test", "--json", "run.json"), "no command")
        self.assert_refused(self.attempt(HEDDLE, "test", "--json", "run.json", "--", "./absent"),
                            "'./absent'", "No such file")
        self.assertEqual((self.directory / "run.json").read_text(), "earlier")

    def test_an_output_that_fails_late_spares_the_others(self):
        (self.directory / "out").mkdir()
        result = self.check("./ways; rmdir out", "--junit", "out/run.xml", status=1)
        self.assertIn("cannot write 'out/run.xml'", result.stderr)
        self.assertEqual(self.fingerprints(), [])
