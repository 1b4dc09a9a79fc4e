"""heddle, heddle run and heddle doctor."""
import os
import signal
import subprocess

from support import HEDDLE, SOURCES, ProjectTest


class Usage(ProjectTest):
    def test_help_and_version(self):
        self.assertIn("doctor", self.quietly(HEDDLE, "--help"))
        self.assertIn("-race", self.quietly(HEDDLE, "run", "--help"))
        self.assertRegex(self.quietly(HEDDLE, "--version"), r"^heddle \d")
        self.assertIn("doctor", self.attempt(HEDDLE).stderr)

    def test_mistakes(self):
        for arguments, message in (
            (["walk"], "unknown command or option 'walk'"),
            (["doctor", "--fast"], "unknown command or option '--fast'"),
            (["run", "-race"], "no source file"),
            (["run", "main.c", "absent.c"], "cannot read 'absent.c'"),
            (["run", "-c", "main.c"], "use heddle-cc"),
            (["run", "main.c", "-o", "main"], "use heddle-cc"),
            (["run", "-race=fast", "main.c"], "unknown race engine"),
            (["run", "--fastest", "main.c"], "--fastest"),
        ):
            with self.subTest(arguments):
                self.assert_refused(self.attempt(HEDDLE, *arguments), message)

    def test_unusable_temporary_directory(self):
        result = self.attempt(HEDDLE, "run", *SOURCES, TMPDIR="absent")
        self.assert_refused(result, "cannot make a directory", "Set TMPDIR")


class Run(ProjectTest):
    def setUp(self):
        super().setUp()
        self.temporary = self.directory / "temporary files"
        self.temporary.mkdir()

    def tearDown(self):
        self.assertEqual(list(self.temporary.iterdir()), [])

    def heddle_run(self, *arguments, **options):
        return self.attempt(HEDDLE, "run", *arguments, TMPDIR=str(self.temporary), **options)

    def write_main(self, body):
        headers = "".join(f"#include <{name}.h>\n" for name in ("signal", "stdio", "unistd"))
        return self.write("program.c", f"{headers}int main(int count, char** words) {{ {body} }}")

    def test_checks_only_with_race(self):
        self.assert_race(self.heddle_run("-race", *SOURCES, "--", "unlocked"))
        self.assertEqual(self.heddle_run(*SOURCES, "--", "unlocked").returncode, 0)

    def test_arguments_input_and_status(self):
        program = self.write_main('while (*++words) printf("[%s]", *words); return getchar();')
        result = self.heddle_run(program, "--", "a b", "", "--help", "--", "-race", stdin="*")
        self.assertEqual((result.stdout, result.returncode), ("[a b][][--help][--][-race]", 42))

    def test_c_and_cxx_together(self):
        self.write("a.c", "int from_c(void) { int class = BASE; return class; }")
        self.write("b.cc", 'extern "C" int from_c(); consteval int two() { return 2; }\n'
                   "int main() { return *new int(from_c() + two()); }")
        result = self.heddle_run("-D", "BASE=5", "-std=c99", "a.c", "b.cc")
        self.assertEqual((result.stderr, result.returncode), ("", 7))

    def test_compile_error(self):
        result = self.heddle_run(self.write_main("return undeclared;"))
        self.assertIn("undeclared", result.stderr)
        self.assertEqual(result.returncode, 1)

    def test_ends_by_the_programs_signal(self):
        result = self.heddle_run(self.write_main("raise(SIGUSR1);"))
        self.assertEqual(result.returncode, -signal.SIGUSR1)

    def test_passes_signals_on(self):
        program = self.write_main('signal(SIGTERM, _exit); write(1, "\\n", 1); for (;;) pause();')
        environment = os.environ | {"TMPDIR": str(self.temporary)}
        command = [HEDDLE, "run", program]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            process.terminate()
        self.assertEqual(process.returncode, signal.SIGTERM)


class Doctor(ProjectTest):
    def assert_fails(self, result, check, remedy):
        self.assertRegex(result.stdout, f"FAILED +{check} .*{remedy}")
        self.assertEqual(result.returncode, 1)

    def test_healthy(self):
        self.assertRegex(self.quietly(HEDDLE, "doctor"), r"\A(ok .*\n){12}\Z")

    def test_wrong_clang(self):
        self.assert_fails(self.attempt(HEDDLE, "doctor", HEDDLE_CLANG="gcc"), "clang", "Install")

    def test_limited_address_space(self):
        result = self.attempt("sh", "-c", 'ulimit -v 4000000; exec "$0" doctor', HEDDLE)
        self.assert_fails(result, "ulimit -v", "ulimit -v unlimited")

    def test_bad_options(self):
        result = self.attempt(HEDDLE, "doctor", HEDDLE_RACE="exitcode=many")
        self.assert_fails(result, "options", "unset HEDDLE_RACE")

    def test_broken_installation(self):
        copy = self.copy_installation()
        (copy / "lib/heddle/heddle-pass.so").write_text("damaged")
        self.assert_fails(self.attempt(copy / "bin/heddle", "doctor"), "build", "scripts/build")
        (copy / "lib/heddle/heddle-race.o").unlink()
        self.assert_fails(self.attempt(copy / "bin/heddle", "doctor"), "runtime", "scripts/build")
