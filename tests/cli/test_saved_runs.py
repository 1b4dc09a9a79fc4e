"""heddle report and the formats. Every later release must read the files in runs/version-1."""
import html
import json
import re
import shutil
from xml.etree import ElementTree

from support import HEDDLE, ROOT, ProjectTest

SAMPLES = ROOT / "tests/cli/runs/version-1"
KNOWN, NEW, GONE = "75c08b37fd55c49c", "d11d006ada23a37d", "0123456789abcdef"

HOSTILE = '"]]>&</script><img src=x onerror="document.title=1">%0A,\x1b[2J\n::error::\uffff'
SHOWN = (HOSTILE.replace("\x1b", r"\x1b").replace("\n", r"\x0a")
         .replace("\uffff", r"\xef\xbf\xbf"))

# Acts as a user would, and leaves what it sees in the page's title.
VISIT = """<script>
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const [first] = all(".finding");
const [left, right] = all(".evidence section", first).map(each => each.getBoundingClientRect());
const seen = {
  sideBySide: left.top == right.top && left.right <= right.left,
  marked: all(".evidence .marked", first).map(each => each.lastChild.textContent.trim()),
  open: all(".finding").map(each => each.open),
  tests: all(".test", first).map(each => each.textContent),
  images: document.images.length,
};
filter.value = "REFUND";
filter.dispatchEvent(new Event("input"));
seen.filtered = all(".finding").filter(each => !each.hidden).map(each => each.id);
seen.rows = all(".overview a").filter(each => each.offsetParent).map(each => each.hash);
document.title = JSON.stringify(seen);
</script>"""


class SavedRunsTest(ProjectTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(SAMPLES, self.directory, dirs_exist_ok=True)
        self.sample = json.loads(self.read("run.json"))

    def read(self, name):
        return (self.directory / name).read_text("utf-8")

    def merge(self, *arguments):
        return self.attempt(HEDDLE, "report", "merge", *arguments)

    def write_hostile(self):
        finding = self.sample["findings"][0]
        finding["tests"][0] |= {"name": HOSTILE, "ctest": ""}
        finding["summary"] = finding["label"] = finding["text"] = HOSTILE
        stack = finding["stacks"][0]
        stack["caption"] = stack["source"][0] = HOSTILE
        stack["frames"][0] |= {"function": HOSTILE, "file": HOSTILE}
        self.sample["runs"][0] |= {"command": [HOSTILE], "seed": "", "status": 1,
                                   "problem": HOSTILE}
        self.write("run.json", json.dumps(self.sample))

    def test_show_prints_reports_and_the_summary(self):
        text = self.quietly(HEDDLE, "report", "show", "run.json")
        self.assertEqual(text.count("WARNING: DATA RACE"), 2)
        self.assertIn("in test Shop.Sells", text)
        self.assertIn("FAIL: 1 new finding, 1 known, 1 no longer seen", text)

    def test_merge_keeps_all_that_one_file_holds(self):
        merged = json.loads(self.succeed(HEDDLE, "report", "merge", "run.json").stdout)
        self.assertEqual(merged | {"heddle_version": ""}, self.sample | {"heddle_version": ""})

    def test_shards_are_joined(self):
        other = self.sample["findings"][0]
        other |= {"tests": [{"name": "T", "ctest": "", "program": "p"}], "seeds": ["8"], "count": 1}
        self.sample["findings"][1]["fingerprint"] = GONE
        self.sample["no_longer_seen"] = [{"fingerprint": KNOWN, "label": ""}]
        self.write("other.json", json.dumps(self.sample | {"a later field": 1}))
        self.assertEqual(self.merge("run.json", "other.json", "-o", "all.json").returncode, 0)
        joined = json.loads(self.read("all.json"))
        self.assertCountEqual([each["fingerprint"] for each in joined["findings"]],
                              [NEW, KNOWN, GONE])
        first = joined["findings"][0]
        self.assertEqual([test["name"] for test in first["tests"]], ["Shop.Sells", "T"])
        self.assertEqual((first["seeds"], first["count"]), (["7", "8"], 2))
        self.assertEqual((joined["no_longer_seen"], len(joined["runs"])), ([], 2))
        self.assertEqual(self.merge("all.json", "--check").returncode, 66)
        self.assertEqual(self.merge("all.json", "--baseline", "all.json").returncode, 0)

    def test_a_baseline_may_be_saved_in_any_way(self):
        text = f"{self.read('baseline')}\n\n\t{NEW.upper()}\u00a0# why\n{self.read('baseline')}"
        self.assertEqual(self.merge("run.json", "--baseline", "baseline").returncode, 66)
        for encoding in ["utf-8", "utf-8-sig", "utf-16"]:
            self.write("edited", text.replace("\n", " \r\n"), encoding)
            result = self.merge("run.json", "--baseline", "edited")
            self.assertIn("PASS: no new findings, 2 known, 1 no longer seen", result.stderr)

    def test_updating_a_baseline_keeps_what_people_wrote(self):
        before = self.read("baseline").splitlines()
        for option, dropped in [("--add-to-baseline", "nothing"), ("--update-baseline", GONE)]:
            self.succeed(HEDDLE, "report", "merge", "run.json", "--baseline", "baseline", option)
            lines = self.read("baseline").splitlines()
            lines.remove(f"{NEW}  {self.sample['findings'][0]['label']}")
            self.assertEqual(lines, [line for line in before if not line.startswith(dropped)])

    def test_a_failed_run_removes_nothing_from_a_baseline(self):
        self.sample["runs"][0] |= {"status": 8, "problem": "it failed"}
        self.write("run.json", json.dumps(self.sample))
        result = self.merge("run.json", "--baseline", "baseline", "--update-baseline")
        self.assertEqual(result.returncode, 8)
        self.assertIn(GONE, self.read("baseline"))

    def test_bad_baselines_are_named_and_left_whole(self):
        for text, phrase in [("heddle-baseline 2\n", "version 2"), ("#\n12345\n", "bad:2: '12345'"),
                             ("<<<<<<< HEAD\n", "merge conflict"), ("\0\1\2", "not a text file"),
                             ('{"format"', "cut short"), (self.read("run.json"), "saved run")]:
            self.write("bad", text)
            result = self.merge("run.json", "--baseline=bad", "--update-baseline")
            self.assert_refused(result, phrase)
            self.assertEqual(self.read("bad"), text)

    def test_bad_reports_are_named(self):
        whole = self.read("run.json")
        for text, phrase in [("", "empty"), (whole[:-40], "cut short"), ("<xml>", "not valid JSON"),
                             ("[1]", "not a Heddle report"), ("[" * 100_000, "not a Heddle report"),
                             (whole.replace('"version": 1', '"version": 2'), "version 2"),
                             (whole.replace('"line": ', '"line": -'), '"line"'),
                             (whole.replace('"tests"', '"other"'), '"tests"'),
                             (whole.replace(NEW, "x"), '"fingerprint"')]:
            self.write("bad", text)
            self.assert_refused(self.merge("run.json", "bad", "-o", "run.json"), "'bad'", phrase)
        self.assert_refused(self.attempt(HEDDLE, "report", "show", "absent"), "no such file")
        self.assert_refused(self.merge("run.json", "--junit", "run.json"), "would replace")
        self.assertEqual(self.read("run.json"), whole)

    def test_sarif_has_both_stacks(self):
        new, known = json.loads(self.merge("run.json", "--sarif", "-").stdout)["runs"][0]["results"]
        place = new["locations"][0]["physicalLocation"]
        self.assertEqual((place["artifactLocation"]["uri"], place["region"]["startLine"]),
                         ("src/shop.cc", 16))
        self.assertEqual((len(new["stacks"]), len(new["codeFlows"][0]["threadFlows"])), (2, 2))
        self.assertEqual(new["partialFingerprints"], {"heddle/v1": NEW})
        self.assertEqual((new["baselineState"], known["baselineState"]), ("new", "unchanged"))

    def test_github_gets_an_annotation_for_each_new_finding(self):
        result = self.attempt(HEDDLE, "report", "merge", "run.json", "--check",
                              GITHUB_ACTIONS="true")
        self.assertRegex(result.stdout,
                         r"^\n::error file=src/shop.cc,line=16,title=New data race::.*%0A.*\n$")

    def test_names_stay_text(self):
        self.write_hostile()
        result = self.merge("run.json", "--github", "--junit=run.xml", "--sarif=run.sarif")
        self.assertNotIn("\x1b", result.stdout + result.stderr)
        self.assertNotRegex(result.stderr, r"(?m)^\s*::")
        self.assertEqual(len(result.stdout.strip().splitlines()), 2)
        self.assertRegex(result.stdout, r"file=[^,]*%250A%2C[^,:]*,line=16,")
        cases = ElementTree.parse(self.directory / "run.xml").iter("testcase")
        self.assertEqual([(each.get("name"), each[0].tag) for each in cases
                          if each.get("name") == SHOWN], [(SHOWN, "failure"), (SHOWN, "error")])
        result = json.loads(self.read("run.sarif"))["runs"][0]["results"][0]
        self.assertEqual(result["properties"]["tests"], [SHOWN])

    def test_the_page_in_a_browser(self):
        self.write_hostile()
        self.quietly(HEDDLE, "report", "show", "run.json", "--html", "run.html")
        page = self.write("run.html", self.read("run.html") + VISIT)
        shown = self.succeed("chromium", "--headless", "--no-sandbox", "--disable-gpu",
                             "--window-size=1200,800", "--disable-background-networking",
                             "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND",
                             "--dump-dom", page.as_uri()).stdout
        seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
        self.assertEqual(seen, {"sideBySide": True,
                                "marked": ["void Till::sell() { sales++; }"] * 2,
                                "open": [True, False], "tests": [SHOWN], "images": 0,
                                "filtered": [KNOWN], "rows": ["#" + KNOWN]})
