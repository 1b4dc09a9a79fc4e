"""scripts/build installs what is missing and nothing else. The package tools here are stand-ins."""
import os
import shutil

from support import ROOT, ProjectTest

REAL_TOOLS = ["dirname", "env", "nproc", "realpath", "sed"]


class Build(ProjectTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "scripts", self.directory / "a checkout/scripts")
        self.calls = self.write("calls", "")
        self.write_script("tools/cmake", 'printf "[%s]" cmake "$@" >>calls; echo >>calls')
        for tool in REAL_TOOLS:
            (self.directory / "tools" / tool).symlink_to(shutil.which(tool))

    def add_apt(self, missing, offered=":"):
        """Both are shell patterns for package names."""
        self.write_script("tools/dpkg-query", f"case $4 in {missing});; *) echo installed;; esac")
        self.write_script("tools/apt-cache", f"case $2 in {offered}) echo Candidate: 1;; esac")
        self.write_script("tools/apt-get", 'echo "apt-get $*" >>calls')
        self.write_script("tools/sudo", 'echo sudo >>calls; exec "$@"')

    def build(self, **environment):
        defaults = {"PATH": "tools", "HEDDLE_BUILD_DIR": "", "HEDDLE_LLVM_VERSION": ""}
        return self.attempt("a checkout/scripts/build", **defaults | environment)

    def test_touches_nothing_when_only_test_packages_are_missing(self):
        self.add_apt(missing="libgtest-dev|clang-tidy-22")
        self.assertEqual(self.build().returncode, 0)
        calls = self.calls.read_text()
        self.assertNotIn("apt-get", calls)
        self.assertIn(f"[--build][{self.directory}/a checkout/build]", calls)
        self.assertIn("[-DHEDDLE_BUILD_TESTS=OFF]", calls)

    def test_keeps_to_an_installed_llvm(self):
        self.add_apt(missing="*-2[012]*|llvm-19-dev", offered="*")
        self.assertEqual(self.build().returncode, 0)
        calls = self.calls.read_text()
        self.assertRegex(calls, r"apt-get install .*=300 llvm-19-dev\n")
        self.assertEqual("sudo" in calls, os.geteuid() != 0)

    def test_installs_the_newest_llvm_on_offer(self):
        self.add_apt(missing="clang-*", offered="clang-19|clang-21")
        self.assertEqual(self.build().returncode, 0)
        self.assertRegex(self.calls.read_text(), r"apt-get install .* clang-21\n.*VERSION=21")

    def test_no_llvm_on_offer(self):
        self.add_apt(missing="clang-*")
        self.assert_refused(self.build(), "no Clang from 19 to 22")

    def test_unsupported_llvm(self):
        self.assert_refused(self.build(HEDDLE_LLVM_VERSION="14"), "LLVM 14 is not supported")

    def test_lists_the_packages_without_apt(self):
        result = self.build()
        self.assertEqual(result.returncode, 0)
        self.assertIn("libcli11-dev", result.stderr)
