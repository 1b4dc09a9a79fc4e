"""Runs the programs of this folder under HEDDLE_SHUFFLE."""
import os
import re
import subprocess
import unittest
from pathlib import Path

PROGRAMS = Path(os.environ["PROGRAMS"])
TUNED = ("threads", "goroutines")
UNTUNED = ("untuned_threads", "untuned_goroutines")
UNSHUFFLED = ""
RACE_STATUS = 66


def cases(program, prefix):
    (source,) = Path(__file__).parent.glob(f"{program}.c*")
    return re.findall(rf"^CASE\(({prefix}\w+)\)", source.read_text(), re.MULTILINE)


def run(program, case, seed, processors=2, options="symbolize=0"):
    environment = os.environ | {
        "HEDDLE_SHUFFLE": str(seed),
        "HEDDLE_MAXPROCS": str(processors),
        "HEDDLE_RACE": options,
    }
    return subprocess.run(
        [PROGRAMS / program, case], env=environment, capture_output=True, text=True, timeout=120
    )


class ShuffleTest(unittest.TestCase):
    def finds_race(self, program, case, seed):
        result = run(program, case, seed)
        is_found = "WARNING: DATA RACE" in result.stderr
        self.assertEqual(result.returncode, RACE_STATUS if is_found else 0, (case, seed, result))
        return is_found

    def assert_shuffling_gains(self, programs, least_gain):
        """Compares the shares of runs that find their race, with shuffling and without.

        The two kinds of run alternate, so that they meet the same load. A busy machine shuffles a
        little by itself, which is why the control may find some races.
        """
        pairs = [
            (self.finds_race(program, case, seed), self.finds_race(program, case, UNSHUFFLED))
            for seed in range(20)
            for program in programs
            for case in cases(program, "race_")
        ]
        shuffled, control = (sum(runs) / len(pairs) for runs in zip(*pairs))
        rates = f"{programs}: found in {shuffled:.1%} of runs, and in {control:.1%} unshuffled"
        print(rates)
        self.assertLess(control, 0.15, rates)
        self.assertGreater(shuffled - control, least_gain, rates)

    # The usual gains are 0.16 and 0.25, each with a standard deviation of about 0.02. With no
    # shuffling they are 0. tests/bench/shuffle gives the rate for each race.
    def test_shuffling_finds_the_races_that_it_was_tuned_on(self):
        self.assert_shuffling_gains(TUNED, 0.05)

    def test_shuffling_finds_other_races(self):
        self.assert_shuffling_gains(UNTUNED, 0.1)

    # A seed fixes only the odds for threads, so this allows many times the runs that it needs.
    def test_every_race_that_it_was_tuned_on_is_found(self):
        for program in TUNED:
            for case in cases(program, "race_"):
                with self.subTest(case):
                    runs = (self.finds_race(program, case, seed) for seed in range(1000))
                    self.assertTrue(any(runs))

    def test_a_seed_repeats_the_order_of_goroutines_on_one_processor(self):
        for program, case, status in (
            ("goroutines_unchecked", "replay_plain", 0),
            ("goroutines", "replay_plain", 0),
            ("goroutines", "replay_across_a_report", 66),
        ):
            with self.subTest(program=program, case=case):
                orders = set()
                for seed in (0, 1, 2, 2**64 - 1):
                    results = [run(program, case, seed, 1, options="") for _ in range(3)]
                    self.assertEqual([each.returncode for each in results], [status] * 3)
                    self.assertEqual([each.stdout for each in results], [results[0].stdout] * 3)
                    orders.add(results[0].stdout)
                self.assertEqual(len(orders), 4)

    def test_correct_programs_stay_correct(self):
        for program, processors in (
            ("threads", 1),
            ("goroutines", 1),
            ("goroutines", 4),
            ("goroutines_unchecked", 4),
        ):
            for case in cases(program.removesuffix("_unchecked"), "norace_"):
                for seed in range(1 if "millions" in case else 4):
                    with self.subTest(program=program, case=case, processors=processors, seed=seed):
                        result = run(program, case, seed, processors)
                        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_a_malformed_seed_is_refused(self):
        for program in ("goroutines", "goroutines_unchecked"):
            for seed in ("on", "-1", 2**64):
                result = run(program, "replay_plain", seed)
                self.assertEqual(result.returncode, 2)
                self.assertIn(f"Give a seed from 0 to {2**64 - 1}", result.stderr)
