"""heddle pprof top and flame, and the reader behind them."""
import gzip
import html
import json
import re

from support import GO, HEDDLE, PROGRAMS, ProfileTest, protoc

HOSTILE = '</script><img src=x onerror="document.title=1">\x1b[2J'
NAMES = ["main", "void app::Parser<int>::parse[abi:cxx11]<char>(char const*) const",
         "(anonymous namespace)::Table::operator<(int)", "main.(*T).Run", HOSTILE]

# Acts as a user would, and leaves what it sees in the page's title.
VISIT = """<script>
const frames = () => [...document.querySelectorAll(".frame")];
const widths = () => Object.fromEntries(frames().map(each =>
    [each.textContent, Math.round(100 * each.offsetWidth / graph.offsetWidth)]));
const seen = {first: widths()};
frames().find(each => each.textContent.endsWith("parse")).click();
seen.zoomed = widths();
reset.click();
search.value = "table|run";
search.dispatchEvent(new Event("input"));
seen.matches = [...document.querySelectorAll(".match")].map(each => each.textContent).sort();
seen.matched = matched.textContent;
seen.images = document.images.length;
document.title = JSON.stringify(seen);
</script>"""

GO_PROGRAM = """package main
import ("os"; "runtime/pprof")
func main() { pprof.Lookup("goroutine").WriteTo(os.Stdout, 0) }
"""


def encode(samples, extra="", names=NAMES):
    """`samples` maps stacks of indices into `names`, innermost first, to milliseconds."""
    text = "sample_type { type: 1 unit: 2 } " + extra
    text += "".join(f" string_table: {json.dumps(each)}".replace("\\u001b", "\\033")
                    for each in ["", "cpu", "nanoseconds", *names])
    for number in range(1, len(names) + 1):
        text += f" function {{ id: {number} name: {number + 2} }}"
        text += f" location {{ id: {number} line {{ function_id: {number} }} }}"
    for stack, time in samples.items():
        text += f" sample {{ location_id: {[each + 1 for each in stack]} value: {time * 10 ** 6} }}"
    return protoc("encode", text.encode())


class ViewsTest(ProfileTest):
    def setUp(self):
        super().setUp()
        self.raw = encode({(2, 1, 0): 300, (1, 1, 0): 200, (3, 0): 400, (4, 0): 100})
        self.write("new", gzip.compress(self.raw))

    def write(self, name, data):
        (self.directory / name).write_bytes(data)

    def rows(self, *arguments):
        lines = self.succeed(HEDDLE, "pprof", "top", *arguments).partition("function\n")[2]
        return [" ".join(line.split()) for line in lines.splitlines()]

    def test_top(self):
        self.assertEqual(self.rows("new"), [
            "400.00ms 40.00% 400.00ms 40.00% main.(*T).Run",
            "300.00ms 30.00% 300.00ms 30.00% (anonymous namespace)::Table::operator<",
            "200.00ms 20.00% 500.00ms 50.00% app::Parser::parse",
            "100.00ms 10.00% 100.00ms 10.00% " + HOSTILE.replace("\x1b", "\\x1b"),
            "0 0.00% 1.00s 100.00% main"])
        self.assertEqual(self.rows("--cum", "-n1", "new"),
                         ["0 0.00% 1.00s 100.00% main", "... and 4 more"])

    def test_names_lose_all_but_their_scopes(self):
        short = {"bool ns::operator==<int>(A<int>, A<int>)": "ns::operator==",
                 "A<int>::operator B<void (*)()>() const": "A::operator B<void (*)()>",
                 "operator new[](unsigned long)": "operator new[]",
                 "A::operator&&(A) const &": "A::operator&&",
                 "A::load() const volatile": "A::load",
                 "void (anonymous namespace)::f<int>()": "(anonymous namespace)::f",
                 "f()::$_0& ns::g<f()::$_0>() requires ns::Small<T>": "ns::g",
                 "virtual thunk to A::f() const::$_1::operator()()": "A::f::$_1::operator()"}
        samples = {(index,): len(short) - index for index in range(len(short))}
        self.write("names", encode(samples, names=list(short)))
        self.assertEqual([row.split(" ", 4)[4] for row in self.rows("names")], list(short.values()))

    def test_difference(self):
        self.write("old", encode({(2, 1, 0): 300, (1, 1, 0): 200, (3, 0): 1400, (4, 0): 100}))
        self.assertEqual(self.rows("--base", "old", "new"),
                         ["-1.00s -50.00% -1.00s -50.00% main.(*T).Run",
                          "0 0.00% -1.00s -50.00% main"])

    def test_flame_graph_zooms_and_searches_in_a_browser(self):
        self.succeed(HEDDLE, "pprof", "flame", "new", "-o", "flame.html")
        page = self.directory / "flame.html"
        page.write_text(page.read_text("utf-8") + VISIT, "utf-8")
        shown = self.succeed("chromium", "--headless", "--no-sandbox", "--disable-gpu",
                             "--disable-background-networking", "--disable-component-update",
                             "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom", page.as_uri())
        seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
        table = "(anonymous namespace)::Table::operator<"
        self.assertEqual((seen["first"]["main"], seen["first"][table]), (100, 30))
        self.assertEqual(seen["first"][HOSTILE.replace("\x1b", "\\x1b")], 10)
        self.assertEqual(seen["zoomed"][table], 60)
        self.assertNotIn("main.(*T).Run", seen["zoomed"])
        self.assertEqual(seen["matches"], [table, "main.(*T).Run"])
        self.assertEqual((seen["matched"], seen["images"]), ("Matched 700.00 ms (70.0%)", 0))

    def test_reads_a_profile_that_go_wrote(self):
        self.write("main.go", GO_PROGRAM.encode())
        self.succeed("sh", "-c", '"$0" run main.go >profile', GO)
        self.assertIn("0 0.00% 1 100.00% main.main", self.rows("profile"))
        self.assertIn('"main.main"', self.succeed(HEDDLE, "pprof", "flame", "profile"))

    def test_bad_files_are_refused(self):
        whole = gzip.compress(self.raw)
        for data, phrase in [(b"", "empty"), (whole[:-9], "truncated"), (self.raw[:-3], "damaged"),
                             (whole[:-8] + bytes(8), "damaged"), (b"<html></html>", "not a pprof"),
                             (gzip.compress(bytes(64 << 20), 6), "unpacks to more"),
                             (encode({(9,): 1}), "damaged"),
                             (encode({}, "sample { value: [1, 2] }"), "damaged")]:
            self.write("bad", data)
            self.assert_refused(self.attempt(HEDDLE, "pprof", "top", "bad"), "'bad'", phrase)
        self.assert_refused(self.attempt(HEDDLE, "pprof", "top", "absent"), "No such file")
        self.assert_refused(self.attempt(HEDDLE, "pprof", "top", "--sample=x", "new"), "only cpu")
        self.assert_refused(self.attempt(HEDDLE, "pprof", "flame", "new", "-o", "new"), "replace")

    def test_fuzzer_finds_no_fault(self):
        (self.directory / "corpus").mkdir()
        self.write("corpus/raw", self.raw)
        self.write("corpus/gzipped", gzip.compress(self.raw, mtime=0))
        self.succeed(PROGRAMS / "fuzz_reader", "-seed=1", "-runs=30000", "corpus")
