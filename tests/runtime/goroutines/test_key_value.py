"""The example service, built with -race. KEY_VALUE names it."""
import http.client
import os
import re
import resource
import signal
import socket
import subprocess
import unittest


class KeyValue(unittest.TestCase):
    def start(self, *arguments):
        self.server = subprocess.Popen(
            [os.environ["KEY_VALUE"], "127.0.0.1:0", *arguments], text=True,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.addCleanup(self.server.stdout.close)
        self.addCleanup(self.server.kill)
        self.port = int(self.server.stdout.readline().rpartition(":")[2])

    def connect(self, text=b""):
        client = socket.create_connection(("127.0.0.1", self.port))
        self.addCleanup(client.close)
        client.sendall(text)
        return client

    def ask(self, method, key, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        self.addCleanup(connection.close)
        connection.request(method, key, body)
        response = connection.getresponse()
        return response.status, response.read()

    def assert_shuts_down_cleanly(self):
        self.server.send_signal(signal.SIGTERM)
        self.assertEqual(self.server.stdout.read(), "Shut down\n")
        self.assertEqual(self.server.wait(), 0)

    def test_stores_values(self):
        self.start()
        self.assertEqual(self.ask("GET", "/a"), (404, b""))
        self.assertEqual(self.ask("PUT", "/a", b"x" * 100_000), (201, b""))
        self.assertEqual(self.ask("GET", "/a"), (200, b"x" * 100_000))
        self.assertEqual(self.ask("DELETE", "/a"), (200, b""))
        self.assertEqual(self.ask("GET", "/a"), (404, b""))
        self.assertEqual(self.ask("PUT", "/a", b"x" * (2**20 + 1))[0], 413)
        self.assertIn(b" 400 ", self.connect(b"nonsense\r\n\r\n").recv(1000))
        self.assert_shuts_down_cleanly()

    def test_drops_a_request_that_stalls(self):
        self.start("20")
        self.assertEqual(self.connect(b"GET /a HT").recv(1000), b"")
        self.assert_shuts_down_cleanly()

    def test_shutdown_closes_the_idle_and_answers_the_busy(self):
        self.start()
        request = b"GET /a HTTP/1.1\r\n\r\n"
        idle = self.connect(request)
        busy = self.connect(request + b"PUT /a HTTP/1.1\r\nContent-Length: 2\r\n\r\nx")
        for client in (idle, busy):
            self.assertIn(b" 404 ", client.recv(1000))
        self.server.send_signal(signal.SIGINT)
        self.assertEqual(idle.recv(1000), b"")
        busy.sendall(b"y")
        self.assertRegex(busy.recv(1000), b"(?s) 201 .*Connection: close")
        self.assert_shuts_down_cleanly()

    def test_holds_many_connections(self):
        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        connections = min(int(os.environ.get("KEY_VALUE_CONNECTIONS", 1000)), most - 100)
        self.start()
        self.ask("PUT", "/a", b"value")
        # On a slow machine, connecting may take up the whole of a short run.
        for seconds in (2, 8, 32, 128):
            report = subprocess.check_output(
                ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "200s",
                 f"http://127.0.0.1:{self.port}/a"], text=True)
            self.assertNotRegex(report, "Socket errors|Non-2xx")
            if int(re.search(r"(\d+) requests in", report)[1]) >= 2 * connections:
                break
        else:
            self.fail(report)
        print(report)
        self.assert_shuts_down_cleanly()
