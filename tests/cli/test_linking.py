"""Every way of linking gives a program that checks for races."""
from support import CC, CLANG, LIBRARY, SOURCES, ProjectTest


class Linking(ProjectTest):
    def system_file(self, name):
        return self.succeed(CLANG, f"-print-file-name={name}").stdout.strip()

    def test_link_options(self):
        self.quietly(CC, "-race", "-O2", "-c", *SOURCES)
        for flags in (
            ["-no-pie"],
            ["-fuse-ld=lld", "-Wl,--gc-sections"],
            ["-fuse-ld=gold"],
            ["-rdynamic", "-static-libgcc"],
            ["-Wl,-Bstatic,-Bdynamic", "-static-libstdc++", "-Qunused-arguments", "-fuse-ld=lld"],
            ["-nodefaultlibs", "-lc"],
            ["-nostartfiles", self.system_file("Scrt1.o")],
            ["-nostdlib", self.system_file("Scrt1.o"), "-lc", "-fuse-ld=lld"],
        ):
            with self.subTest(flags):
                self.quietly(CC, "-race", "-Werror", "main.o", "counter.o", *flags)
                self.assert_checks_races()

    def test_link_time_optimisation(self):
        for flags in (["-flto"], ["-flto=thin", "-fuse-ld=lld"]):
            with self.subTest(flags):
                self.quietly(CC, "-race", "-O2", *flags, *SOURCES)
                self.assert_checks_races()

    def test_only_libraries_as_inputs(self):
        self.quietly(CC, "-race", "-c", *SOURCES)
        self.succeed("ar", "rcs", "liball.a", "main.o", "counter.o")
        self.quietly(CC, "-race", "-L.", "-lall")
        self.assert_checks_races()

    def test_partial_links_take_no_runtime(self):
        self.quietly(CC, "-race", "-r", "main.c", "-o", "first.o")
        self.quietly(CC, "-race", "-Wl,-r", "-nostdlib", "-no-pie", "counter.c", "-o", "second.o")
        self.quietly(CC, "-race", "first.o", "second.o")
        self.assert_checks_races()

    def test_library_that_forbids_undefined_symbols(self):
        self.quietly(CC, "-race", "-fPIC", "-c", *SOURCES)
        for linker in ("bfd", "gold", "lld"):
            with self.subTest(linker):
                link = [CC, "-race", f"-fuse-ld={linker}", "-Wl,--no-undefined"]
                self.quietly(*link, "-shared", "counter.o", "-o", "counter.so")
                self.quietly(*link, "main.o", "./counter.so")
                self.assert_checks_races()
                self.assertEqual(self.attempt(*link, "-shared", "main.o").returncode, 1)

    def test_library_loaded_at_run_time(self):
        self.quietly(CC, "-race", "-shared", "-fPIC", "counter.c", "-o", "counter.so")
        self.quietly(CC, "-race", "loader.c")
        self.quietly("./a.out", "./counter.so")

    def test_flags_for_thread_sanitizer_mean_race(self):
        flags = ["-fsanitize=thread", "-fsanitize-link-runtime", "-ltsan"]
        self.quietly(CC, "-race", *SOURCES, *flags)
        self.assertNotIn("tsan", self.quietly("readelf", "--dynamic", "a.out"))
        self.assert_checks_races()

    def test_with_undefined_behaviour_traps(self):
        self.quietly(CC, "-race", "-fsanitize=undefined", "-fsanitize-trap=all", *SOURCES)
        self.assert_checks_races()

    def test_object_from_gcc(self):
        self.quietly("gcc", "-fsanitize=thread", "-g", "-O1", "-c", "counter.c")
        self.quietly(CC, "-race", "main.c", "counter.o")
        self.assert_checks_races()

    def test_runtime_offers_probes_no_function_that_the_system_lacks(self):
        def functions(*arguments):
            lines = self.succeed("nm", "--defined-only", "--extern-only", *arguments).stdout
            return {line.split()[-1].split("@")[0] for line in lines.splitlines()}

        offered = functions(LIBRARY / "heddle-race.o")
        self.assertIn("pthread_create", offered)
        for library in ("libc.so.6", "libm.so.6", "libstdc++.so.6", "libgcc_s.so.1"):
            offered -= functions("--dynamic", self.system_file(library))
        own = ("__heddle_", "__tsan_", "__sanitizer_", "__wrap_", "__cxa_", "_Z", "Annotate")
        own += ("WTFAnnotate", "RunningOnValgrind", "ValgrindSlowdown", "ThreadSanitizerQuery")
        own += ("ompt_start_tool", "__interceptor_")
        self.assertEqual([name for name in sorted(offered) if not name.startswith(own)], [])
