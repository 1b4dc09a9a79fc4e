"""The example that scripts/demo shows."""
from support import CXX, ROOT, ProjectTest

OUTPUT = "served 4000 requests, expired 20 idle sessions\n"


class SessionCache(ProjectTest):
    def test_race_is_found_on_every_run_until_it_is_fixed(self):
        sources = sorted((ROOT / "examples/session_cache").glob("*.cc"))
        self.quietly(CXX, "-race", "-std=c++20", "-Wall", "-Wextra", "-c", *sources)
        for version in ("racy", "fixed"):
            self.quietly(CXX, "-race", "service.o", f"{version}.o", "-o", version)

        for _ in range(5):
            racy = self.attempt("./racy")
            self.assert_race(racy, position="racy.cc:4")
            self.assertEqual(racy.stderr.count("WARNING: DATA RACE"), 1)
            self.assertEqual(racy.stdout, OUTPUT)
            self.assertEqual(self.quietly("./fixed"), OUTPUT)
