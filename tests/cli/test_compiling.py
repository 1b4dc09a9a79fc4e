"""The drivers take any Clang command line."""
from support import CC, CLANG, CXX, SOURCES, ProjectTest


class Compiling(ProjectTest):
    def test_without_race_is_plain_clang(self):
        self.quietly(CC, "-O2", "-c", "counter.c", "-o", "ours.o")
        self.quietly(CLANG, "-O2", "-c", "counter.c", "-o", "theirs.o")
        self.succeed("cmp", "ours.o", "theirs.o")

    def test_questions_get_clangs_answers(self):
        for question in (
            [],
            ["--version"],
            ["-v"],
            ["-dumpversion"],
            ["-dumpmachine"],
            ["-print-search-dirs"],
            ["--print-file-name", "libc.so"],
            ["-o", "nothing"],
            ["-shared", "counter.c", "-o"],
        ):
            with self.subTest(question):
                ours, theirs = self.attempt(CC, "-race", *question), self.attempt(CLANG, *question)
                self.assertEqual(
                    (ours.returncode, ours.stdout, ours.stderr),
                    (theirs.returncode, theirs.stdout, theirs.stderr),
                )

    def test_no_step_warns_of_unused_arguments(self):
        self.write("empty.s", '.section .note.GNU-stack,"",@progbits\n')
        self.write("empty.S", '#include "empty.s"\n')
        for step in (
            ["-E", "counter.c"],
            ["-S", "counter.c"],
            ["-fsyntax-only", "counter.c"],
            ["-c", "empty.s"],
            ["-c", "empty.S"],
            ["-c", *SOURCES],
            ["main.o", "counter.o", "empty.o"],
        ):
            with self.subTest(step):
                self.quietly(CC, "-race", "-Werror", *step)

    def test_the_users_unused_argument_still_warns(self):
        self.assertIn("-lm", self.succeed(CC, "-race", "-c", "counter.c", "-lm").stderr)

    def test_dependency_lists(self):
        rule = "counter.o: counter.c counter.h\n"
        self.assertEqual(self.quietly(CC, "-race", "-MM", "counter.c"), rule)
        self.quietly(CC, "-race", "-MMD", "-MF", "rule", "-c", "counter.c")
        self.assertEqual((self.directory / "rule").read_text(), rule)

    def test_libraries_see_thread_sanitizer(self):
        text = "__has_feature(thread_sanitizer)"
        self.assertEqual(self.quietly(CC, "-race", "-E", "-P", "-", stdin=text).strip(), "1")

    def test_standard_input_with_a_language(self):
        text = "".join((self.directory / name).read_text() for name in SOURCES)
        self.quietly(CXX, "-race", "-x", "c++", "-", stdin=text)
        self.assert_race(self.attempt("./a.out", "unlocked"), position="counter_add")

    def test_inputs_after_two_dashes(self):
        self.quietly(CC, "-race=heddle", "--", *SOURCES)
        self.assert_checks_races()

    def test_compact_code_is_smaller_and_mixes_with_the_usual(self):
        sizes = []
        for flag in ("-race", "-race=compact"):
            self.quietly(CC, flag, "-c", "counter.c")
            sizes.append(int(self.attempt("size", "counter.o").stdout.splitlines()[1].split()[0]))
        self.assertLess(sizes[1], sizes[0])
        self.quietly(CC, "-race", "main.c", "counter.o")
        self.assert_checks_races()

    def test_an_options_value_is_not_an_option(self):
        self.quietly(CC, "-c", "counter.c", "-o", "-race")
        self.assertFalse(self.is_instrumented("./-race"))
        self.quietly(CC, "-race", *SOURCES, "-o", "-shared")
        self.assert_checks_races("./-shared")

    def test_precompiled_headers(self):
        self.write("prefix", "#include <stddef.h>\n")
        for header in (["counter.h"], ["-x", "c-header", "prefix"]):
            with self.subTest(header):
                self.quietly(CC, "-race", *header, "-o", "all.pch")
                self.quietly(CC, "-race", "-include-pch", "all.pch", "-c", "counter.c")

    def test_line_tables_unless_the_user_chose(self):
        for flags, has_lines, has_variables in (
            ([], True, False),
            (["-gz"], True, False),
            (["-g"], True, True),
            (["-g0"], False, False),
        ):
            with self.subTest(flags):
                assembly = self.quietly(CC, "-race", *flags, "-S", "counter.c", "-o", "-")
                self.assertEqual("\t.loc\t" in assembly, has_lines)
                self.assertEqual("DW_TAG_variable" in assembly, has_variables)

    def test_a_file_can_opt_out(self):
        self.quietly(CC, "-race", "-fno-sanitize=thread", "-c", "counter.c")
        self.quietly(CC, "-race", "main.c", "counter.o")
        self.quietly("./a.out", "unlocked")

    def test_thread_sanitizers_flags_exempt_accesses_or_say_that_they_cannot(self):
        for flags in (["-fno-sanitize-thread-memory-access"],
                      ["-mllvm", "-tsan-instrument-memory-accesses=0"]):
            self.quietly(CC, "-race", *flags, "main.c", "counter.c")
            self.quietly("./a.out", "unlocked")
        self.quietly(CC, "-race", "-fno-sanitize-thread-memory-access",
                     "-fsanitize-thread-memory-access", "main.c", "counter.c")
        self.assert_checks_races()
        self.write("atomic.c", "void bump(_Atomic int* count) { ++*count; }")
        for flag, is_seen in (("-fno-sanitize-thread-atomics", False), ("-O0", True)):
            code = self.quietly(CC, "-race", flag, "-S", "-o-", "atomic.c")
            self.assertEqual("__heddle_atomic" in code, is_seen)
        result = self.succeed(CC, "-race", "-fno-sanitize-thread-func-entry-exit", "-c", "main.c")
        self.assertIn("has no effect", result.stderr)

    def test_through_a_link_to_a_moved_installation(self):
        moved = self.copy_installation("a folder, with 'odd' $characters")
        (self.directory / "cc").symlink_to(moved / "bin/heddle-cc")
        self.quietly("./cc", "-race", *SOURCES)
        self.assert_checks_races()


class ResponseFiles(ProjectTest):
    def test_nested_and_quoted(self):
        self.write("outer", "  '@inner file'\r\n\r\n-o \"it's \\\"odd\\\"\"\\ name.so\r\n")
        self.write("inner file", "-race -shared -fPIC counter.c")
        self.quietly(CC, "@outer")
        symbols = self.succeed("nm", "--defined-only", 'it\'s "odd" name.so').stdout
        self.assertNotIn("pthread_create", symbols)
        self.assertTrue(self.is_instrumented('it\'s "odd" name.so'))

    def test_encodings(self):
        for encoding in ("utf-8-sig", "utf-16"):
            with self.subTest(encoding):
                self.write("arguments", f"-race -c counter.c -o é{encoding}.o", encoding)
                self.quietly(CC, "@arguments")
                self.assertTrue(self.is_instrumented(f"é{encoding}.o"))

    def test_from_a_pipe(self):
        self.quietly(CC, "@/dev/stdin", stdin="-c counter.c -o piped.o")
        self.assertFalse(self.is_instrumented("piped.o"))

    def test_longer_than_a_command_line_may_be(self):
        padding = f"-DUNUSED={'x' * 200_000}"
        self.write("arguments", f"-race {padding} '-DTEXT=\"a\\\\\\\\ b\"' -E -P -")
        self.assertEqual(self.quietly(CC, "@arguments", stdin="TEXT").strip(), '"a\\\\ b"')

    def test_missing_file_is_left_to_clang(self):
        self.assert_refused(self.attempt(CC, "-race", "@absent"), "@absent")

    def test_cycle(self):
        self.write("first", "@second")
        self.write("second", "@first")
        self.assert_refused(self.attempt(CC, "@first"), "includes itself")
