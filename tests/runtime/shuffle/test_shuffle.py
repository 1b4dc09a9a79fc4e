"""Runs the programs of this folder under HEDDLE_SHUFFLE."""
import os
import re
import subprocess
import unittest
from pathlib import Path

PROGRAMS = Path(os.environ["PROGRAMS"])
SOURCES = {"threads": "threads.c", "goroutines": "goroutines.cc"}


def cases(program, prefix):
    source = (Path(__file__).parent / SOURCES[program]).read_text()
    return re.findall(rf"^CASE\(({prefix}\w+)\)", source, re.MULTILINE)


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
    # A seed fixes only the odds for threads, so this allows many times the runs that it needs.
    def test_every_planted_race_is_found(self):
        for program in SOURCES:
            for case in cases(program, "race_"):
                with self.subTest(case):
                    results = (run(program, case, seed) for seed in range(1000))
                    first_failure = next((each for each in results if each.returncode != 0), None)
                    self.assertIsNotNone(first_failure)
                    self.assertIn("WARNING: DATA RACE", first_failure.stderr)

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
