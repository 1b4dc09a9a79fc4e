"""heddle test on a CMake and GoogleTest project, through the life of a baseline."""
import json
import re
import shutil
from xml.etree import ElementTree

from support import CXX, HEDDLE, ROOT, ProjectTest

# For each planted race, its function and the (test, CTest test) pairs that hit it.
PLANTED = {
    "Till::sell": [("Shop.Sells", "Shop.Sells"), ("Whole.SellsAgain", "whole"),
                   ("Whole.SellsFirst", "whole")],
    "Till::restock": [("by exec", "by exec")],
    "Till::refund": [("silenced", "silenced")],
    "Till::visit": [("Whole.StartsAProgram", "whole")],
    "Shop_CountsInALambda_Test::TestBody::lambda::operator()":
        [("Shop.CountsInALambda", "Shop.CountsInALambda")],
    "Whole_Test_Leaves_Test::TestBody::lambda::operator()::lambda::operator()":
        [("Whole.Test_Leaves", "whole")],
    "tick": [("Whole.StartsTickers", "whole")],
    "work": [("Whole.GivesWork", "whole")],
    "WholeValues_RaceIfOdd_Test::TestBody::lambda::operator()":
        [("Small/WholeValues.RaceIfOdd/1", "whole")],
    "WholeTypes_Add_Test::TestBody::lambda::operator()":
        [("WholeTypes/0.Add", "whole"), ("WholeTypes/1.Add", "whole")],
}


class CtestProjectTest(ProjectTest):
    def build(self, checkout, flags):
        self.succeed("cmake", "-S", checkout, "-B", f"{checkout}/build", "-G", "Ninja",
                     "-DCMAKE_CXX_COMPILER_WORKS=1", CXX=f"{CXX} -race", CXXFLAGS=flags)
        self.succeed("cmake", "--build", f"{checkout}/build", "-j2")

    def check(self, checkout, *options, status):
        """Runs CTest from a script, and returns what was printed and what was saved."""
        result = self.attempt(HEDDLE, "test", "--root", checkout, "--json", "run.json", *options,
                              "--", "sh", "-c", f"cd '{checkout}/build' && ctest -j2")
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        self.assertIn("100% tests passed", result.stdout)
        return result.stderr, json.loads((self.directory / "run.json").read_text())

    def edit(self, name, old, new):
        text = (self.directory / name).read_text()
        self.assertIn(old, text)
        self.write(name, text.replace(old, new))

    def assert_planted(self, findings):
        found = [(re.fullmatch(r"data race.* in (.*) \(\w+\.cc\)", each["label"])[1],
                  [(test["name"], test["ctest"]) for test in each["tests"]]) for each in findings]
        self.assertCountEqual(found, PLANTED.items())

    def test_old_races_do_not_block_new_work(self):
        shutil.copytree(ROOT / "tests/cli/suite", self.directory / "one")
        self.build("one", "-O0 -g")
        printed, saved = self.check("one", "--junit", "run.xml", status=66)
        self.assert_planted(saved["findings"])
        self.assertEqual(printed.count("WARNING: DATA RACE"), len(PLANTED))
        cases = {case.get("name"): case.find("failure") is not None
                 for case in ElementTree.parse(self.directory / "run.xml").iter("testcase")}
        self.assertEqual({name for name, failed in cases.items() if failed},
                         {name for tests in PLANTED.values() for name, _ in tests})
        self.assertLessEqual({"clean", "Shop.IsQuiet", "Whole.IsQuiet"}, set(cases))

        self.succeed(HEDDLE, "report", "merge", "run.json", "--baseline", "known",
                     "--update-baseline")
        shutil.rmtree(self.directory / "one")
        shutil.copytree(ROOT / "tests/cli/suite", self.directory / "other place")
        self.edit("other place/shop.cc", "void Till::sell() { sales++; }\n", "")
        self.edit("other place/shop.cc", "void twice",
                  "void Till::sell() { sales ++; } // Moved.\n\n\nvoid twice")
        self.edit("other place/shop_test.cc", "// Another lambda", "\n[] {}();")
        self.build("other place", "-O2")
        printed, saved = self.check("other place", "--baseline", "known", status=0)
        self.assert_planted(saved["findings"])
        self.assertEqual(saved["no_longer_seen"], [])
        self.assertNotIn("WARNING", printed)

        self.edit("other place/shop.cc", "__atomic_fetch_add(&audits, 1, __ATOMIC_RELAXED)",
                  "audits++")
        self.edit("other place/shop.cc", "refunds++", "")
        self.succeed("cmake", "--build", "other place/build", "-j2")
        printed, saved = self.check("other place", "--baseline", "known", status=66)
        self.assertEqual([each["label"] for each in saved["findings"] if each["new"]],
                         ["data race in Till::audit (shop.cc)"])
        self.assertRegex(printed, r"no longer seen .* Till::refund")
