"""/debug/pprof/, on loopback."""
import re
import socket
import threading
from http.client import HTTPConnection

from support import API, HEDDLE, KNOWN, MILLISECOND, Profile, ProfileTest, one, truths, wait_until


class ServerTest(ProfileTest):
    def serve(self, *command):
        self.process = self.start(HEDDLE, "profile", "--http=:0", "--", *command)
        self.port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", self.process.stderr.readline())[1])

    def request(self, path, method="GET", body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port)
        self.addCleanup(connection.close)
        connection.request(method, f"/debug/pprof/{path}", body, headers)
        return connection

    def status(self, *arguments, **headers):
        return self.request(*arguments, **headers).getresponse().status

    def get(self, *arguments):
        response = self.request(*arguments).getresponse()
        self.assertEqual(response.status, 200)
        return response.read()


class HttpTest(ServerTest):
    def setUp(self):
        super().setUp()
        self.serve(KNOWN, "service")
        self.process.stdout.readline()
        self.ask(self.process)

    def keep_busy(self):
        done = threading.Event()

        def work():
            while not done.wait(0.2):
                self.ask(self.process)

        thread = threading.Thread(target=work)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(done.set)

    def test_go_opens_every_kind_from_its_url(self):
        index = self.get("").decode()
        for name, kind in [("profile?seconds=1", "cpu"), ("heap", "inuse_space"),
                           ("allocs", "alloc_space"), ("block", "delay"), ("mutex", "delay"),
                           ("goroutine", "goroutine"), ("threadcreate", "threadcreate")]:
            self.assertIn(f"href='{name.partition('?')[0]}", index)
            url = f"http://127.0.0.1:{self.port}/debug/pprof/{name}"
            self.assertIn(f"Type: {kind}\n", self.go_pprof("-top", url))

    def test_seconds_give_the_change(self):
        for _ in range(3):
            self.ask(self.process)
        before = Profile(self.get("heap")).total("kept_large", 0)
        self.keep_busy()
        heap, cpu = self.request("heap?seconds=2"), self.request("profile?seconds=2&hz=500")
        change, time = (Profile(each.getresponse().read()) for each in (heap, cpu))
        after = Profile(self.get("heap")).total("kept_large", 0)
        self.assertLessEqual(change.total("kept_large", 0), after - before)
        self.assertGreaterEqual(one(change.fields, "duration_nanos"), 1900 * MILLISECOND)
        self.assertEqual(one(time.fields, "period"), 2 * MILLISECOND)
        self.assertGreater(time.total("some_work"), 0)

    def test_text_pages(self):
        self.assertEqual(self.get("cmdline"), f"{KNOWN}\0service".encode())
        heap = self.get("heap?debug=1").decode()
        self.assertRegex(heap, r"^heap profile: \d+: \d+ \[")
        address = re.search(r"#\t(0x\w+)\tkept_large\(\)\t.*known\.cc:\d+", heap)[1]
        self.assertEqual(self.get("symbol", "POST", f"{address}+0x10+junk").decode(),
                         f"num_symbols: 1\n{address} kept_large()\n")
        self.assertTrue(self.get("goroutine?debug=1").startswith(b"goroutine profile: total 1\n"))
        wait_until(lambda: re.search(rb"(?s)^thread \d+ \[syscall\]:\n.*\nmain\n",
                                     self.get("goroutine?debug=2")))

    def test_bad_requests(self):
        for path, status in [("nothing", 404), ("profile?seconds=0", 400), ("heap?seconds=-1", 400),
                             ("profile?seconds=3601", 400), ("profile?hz=10001", 400),
                             (f"profile?seconds={2 ** 64 - 1}", 400),
                             ("heap?seconds=1&debug=1", 400)]:
            self.assertEqual(self.status(path), status, path)
        self.assertEqual(self.status("heap", "DELETE"), 405)
        self.assertEqual(self.status("heap", Host="elsewhere.test"), 403)
        self.assertEqual(self.status("heap", Cookie="x" * 100_000), 413)
        self.assertEqual(self.status("symbol", "POST", "0" * (1 << 20)), 413)
        with socket.create_connection(("127.0.0.1", self.port)) as client:
            client.sendall(b"\x16\x03\x01 not HTTP")
            self.assertIn(b" 400 ", client.recv(100))

    def test_recordings_are_bounded_and_end_with_their_clients(self):
        silent = socket.create_connection(("127.0.0.1", self.port))
        self.addCleanup(silent.close)
        waiting = [self.request("profile?seconds=3600")]
        self.get("cmdline")
        self.assertIn(b"already being taken", self.request("profile").getresponse().read())
        waiting += [self.request("block?seconds=3600") for _ in range(15)]
        self.get("cmdline")
        self.assertEqual(self.status("heap?seconds=1"), 503)
        for connection in waiting:
            connection.close()
        wait_until(lambda: self.status("profile?seconds=1") == 200)

    def test_port_in_use_stops_the_next_program(self):
        self.assert_refused(
            self.attempt(HEDDLE, "profile", f"--http=:{self.port}", "--", "echo", "ran"), "in use")


class SleeperTest(ServerTest):
    def test_stack_of_a_sleeping_thread_in_unoptimised_code(self):
        (self.directory / "idle.c").write_text(
            "#include <unistd.h>\nvoid inner(void) { char byte; read(0, &byte, 1); }\n"
            "void outer(void) { inner(); }\nint main(void) { outer(); }\n")
        self.succeed("gcc", "-O0", "idle.c")
        self.serve("./a.out")
        wait_until(lambda: Profile(self.get("goroutine")).total("inner"))
        stack = Profile(self.get("goroutine")).stacks("inner")[0]
        self.assertEqual(stack[stack.index("inner"):][:3], ["inner", "outer", "main"])


class StuckTest(ServerTest):
    def test_answers_while_the_scheduler_is_stuck(self):
        self.environment["HEDDLE_DEBUG"] = "asyncpreemptoff=1"
        self.port = truths(self.start(API, "stuck").stdout.readline())["port"]
        self.assertRegex(self.get("goroutine?debug=2").decode(), r"goroutine \d+ \[running\]")
        self.assertGreater(Profile(self.get("profile?seconds=1")).total("spin"), 0)
