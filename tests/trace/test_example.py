"""The walk-through of docs/tracing.md, on the example as it is built with -race."""
import re
import signal
import threading
from http.client import HTTPConnection

from support import BUILD, HEDDLE
from traces import TraceTest

KEY_VALUE = BUILD / "tests/runtime/goroutines/key_value"


class ExampleTest(TraceTest):
    def ask(self, port, method, path):
        connection = HTTPConnection("127.0.0.1", port)
        connection.request(method, path)
        body = connection.getresponse().read()
        connection.close()
        return body

    def test_the_summary_names_the_planted_fault(self):
        server = self.start(HEDDLE, "profile", "--http=:0", "--", KEY_VALUE, "--backup",
                            "127.0.0.1:0")
        debug_port = int(re.search(r":(\d+)/", server.stderr.readline())[1])
        port = int(server.stdout.readline().rpartition(":")[2])
        done = threading.Event()

        def load():
            while not done.is_set():
                self.ask(port, "PUT", "/key")

        client = threading.Thread(target=load)
        client.start()
        fault = re.compile(r"request \(task.*\n.*\n    longest wait: \S+ sync.*\n(?:        .*\n)+"
                           r"    woken by .*\n(?:        .*\n)+    held up by: \S+ syscall.*\n"
                           r"(?:        .*\n)*?.*write_to_slow_disk")
        # On a loaded machine, no request may come while the lock is held.
        try:
            for seconds in (0.6, 2, 8, 32):
                trace = self.ask(debug_port, "GET", f"/debug/pprof/trace?seconds={seconds}")
                (self.directory / "trace").write_bytes(trace)
                summary = self.complete_summary("trace", "--slowest=20")
                if fault.search(summary):
                    break
        finally:
            done.set()
            client.join()
        self.assertRegex(summary, fault)
        self.assertGreater(self.go_profile("trace", "sync").total("Store::put"), 0)
        server.send_signal(signal.SIGTERM)
        self.assertEqual(server.wait(), 0)
