"""/debug/pprof/trace, on loopback."""
import re
import socket
from http.client import HTTPConnection, IncompleteRead

from support import HEDDLE, wait_until
from traces import THREADS, TraceTest


class HttpTest(TraceTest):
    def setUp(self):
        super().setUp()
        self.process = self.start(HEDDLE, "profile", "--http=:0", "--", THREADS, "idle")
        self.port = int(re.search(r":(\d+)/", self.process.stderr.readline())[1])

    def get(self, path):
        connection = HTTPConnection("127.0.0.1", self.port)
        self.addCleanup(connection.close)
        connection.request("GET", f"/debug/pprof/{path}")
        return connection.getresponse()

    def test_traces_follow_each_other(self):
        self.assertIn(b"href='trace?seconds=", self.get("").read())
        for _ in range(2):
            (self.directory / "trace").write_bytes(self.get("trace?seconds=0.2").read())
            self.assertGreater(int(self.go_events("trace")[-1].split()[0]), 150_000_000)
            self.assertIn(" 1 thread", self.complete_summary("trace"))

    def test_an_old_client_gets_no_chunks(self):
        with socket.create_connection(("127.0.0.1", self.port)) as client:
            client.sendall(b"GET /debug/pprof/trace?seconds=.01 HTTP/1.0\r\n\r\n")
            response = client.makefile("rb").read()
        (self.directory / "trace").write_bytes(response.partition(b"\r\n\r\n")[2])
        self.complete_summary("trace")

    def test_bad_lengths(self):
        for seconds in ["0", "0.0", ".", "-1", "3601", "3600.5", "1e3", "1.x", str(2 ** 64)]:
            self.assertEqual(self.get(f"trace?seconds={seconds}").status, 400, seconds)

    def test_one_at_a_time_and_it_ends_with_its_client(self):
        first = self.get("trace?seconds=3600")
        self.assertEqual(first.status, 200)
        self.assertIn(b"already being taken", self.get("trace").read())
        self.assertEqual(self.get("heap").status, 200)
        first.close()
        wait_until(lambda: self.get("trace?seconds=0.01").status == 200)

    def test_a_client_can_tell_that_the_program_ended_first(self):
        response = self.get("trace?seconds=3600")
        self.process.communicate("\n")
        with self.assertRaises(IncompleteRead):
            response.read()
