"""Unconfirmed races under heddle test, and heddle doctor PROGRAM."""
import json
from xml.etree import ElementTree

from support import CC, CLANG, HEDDLE, ProjectTest

QUEUE = """
static _Atomic int items;
void push(void) { items++; }
void pop(void) { while (items == 0) {} }
"""

# With an argument, it pushes too early.
PROGRAM = """
#include <pthread.h>
void push(void), pop(void);
int message, written;
void* receive(void* unused) {
  while (!__atomic_load_n(&written, __ATOMIC_RELAXED)) {}
  pop();
  return message == 1 ? unused : &message;
}
int main(int count, char** arguments) {
  pthread_t thread;
  pthread_create(&thread, 0, receive, 0);
  if (count > 1) push();
  message = 1;
  if (count == 1) push();
  __atomic_store_n(&written, 1, __ATOMIC_RELAXED);
  return pthread_join(thread, 0);
}
"""
LIBRARY = "lib<queue>&.so"


class LibrariesTest(ProjectTest):
    def setUp(self):
        super().setUp()
        self.write("queue.c", QUEUE)
        self.write("program.c", PROGRAM)
        self.build_library(CLANG, LIBRARY, "queue.c")
        self.link(LIBRARY)

    def build_library(self, compiler, name, source, *flags):
        self.quietly(compiler, "-shared", "-fPIC", f"-Wl,-soname,{name}", source, *flags,
                     "-o", name)

    def link(self, *libraries):
        self.quietly(CC, "-race", "program.c", "-Wl,--no-as-needed,-rpath,$ORIGIN", *libraries)

    def read(self, name):
        return (self.directory / name).read_text()

    def test_every_format_carries_a_note(self):
        result = self.succeed(HEDDLE, "test", "--json=run.json", "--sarif=run.sarif",
                              "--junit=run.xml", "--html=run.html", "--", "./a.out")
        self.assertNotIn("WARNING", result.stderr)
        self.assertIn(f"1 unconfirmed race around {LIBRARY}", result.stderr)
        self.assertIn("PASS: no new findings, 1 unconfirmed", result.stderr)

        run = json.loads(self.read("run.json"))
        self.assertEqual((run["status"], run["findings"]), (0, []))
        self.assertEqual([each["library"] for each in run["unconfirmed"]], [LIBRARY])
        [note] = json.loads(self.read("run.sarif"))["runs"][0]["results"]
        self.assertEqual((note["ruleId"], note["level"]), ("unconfirmed-race", "note"))
        suites = ElementTree.fromstring(self.read("run.xml"))
        self.assertEqual(suites.get("failures"), "0")
        self.assertIn(f"Unconfirmed, around {LIBRARY}", suites.findtext(".//system-out"))
        self.assertIn("Around lib&lt;queue&gt;&amp;.so", self.read("run.html"))
        self.assertIn("NOTE: UNCONFIRMED RACE", self.quietly(HEDDLE, "report", "show", "run.json"))

    def test_a_certain_instance_replaces_the_note(self):
        self.succeed(HEDDLE, "test", "--json=noted.json", "--", "./a.out")
        self.attempt(HEDDLE, "test", "--json=found.json", "--", "./a.out", "early")
        merged = self.succeed(HEDDLE, "report", "merge", "noted.json", "found.json").stdout
        self.attempt(HEDDLE, "test", "--json=both.json", "--", "sh", "-c", "./a.out; ./a.out early")
        for run in json.loads(merged), json.loads(self.read("both.json")):
            self.assertEqual((run["status"], len(run["findings"])), (66, 1))
            self.assertNotIn("unconfirmed", run)

    def test_a_baseline_neither_gains_nor_loses_by_a_note(self):
        update = HEDDLE, "test", "--baseline=known", "--update-baseline", "--", "./a.out"
        self.assertIn("0 added, 0 removed", self.succeed(*update).stderr)
        self.assertIn("1 added, 0 removed", self.succeed(*update, "early").stderr)
        again = self.succeed(*update).stderr
        self.assertIn("0 added, 0 removed", again)
        self.assertNotIn("no longer seen", again)

    def test_on_request_it_fails_the_run(self):
        result = self.attempt(HEDDLE, "test", "--", "./a.out", HEDDLE_RACE="unconfirmed=report")
        self.assertEqual(result.returncode, 66)

    def test_rebuilding_the_library_settles_it(self):
        self.build_library(CC, LIBRARY, "queue.c", "-race")
        self.quietly("./a.out")

    def test_doctor_lists_libraries_without_running_anything(self):
        self.write("noisy.c", '#include <stdio.h>\n__attribute__((constructor)) void greet(void) '
                              '{ fclose(fopen("ran", "w")); }')
        self.build_library(CLANG, "libquiet.so", "noisy.c")
        self.build_library(CLANG, "libuser.so", "noisy.c", "-Wl,--no-as-needed", LIBRARY)
        self.build_library(CC, "libchecked.so", "queue.c", "-race")
        self.link(LIBRARY, "libquiet.so", "libuser.so", "libchecked.so", "-lsqlite3", "-lz")
        listing = self.quietly(HEDDLE, "doctor", "a.out")
        for line in (rf"opaque +{LIBRARY} +has atomics", rf"opaque +libuser.so +uses {LIBRARY}",
                     "checked +libchecked.so", "modelled +libquiet.so +has no atomics",
                     "modelled +libz.so.1 +has no atomics", "modelled +libsqlite3.so.0 +Heddle",
                     "modelled +libc.so.6"):
            self.assertRegex(listing, f"(?m)^{line}")
        self.assertFalse((self.directory / "ran").exists())

    def test_doctor_refuses_what_it_cannot_ask(self):
        script = self.write_script("script", "touch ran")
        for program in script, CLANG, self.directory:
            self.assert_refused(self.attempt(HEDDLE, "doctor", program), "race runtime")
        self.assertFalse((self.directory / "ran").exists())
        self.assert_refused(self.attempt(HEDDLE, "doctor", "missing"), "cannot read 'missing'")
        (self.directory / LIBRARY).unlink()
        self.assert_refused(self.attempt(HEDDLE, "doctor", "a.out"), "does not start", LIBRARY)
