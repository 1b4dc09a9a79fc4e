"""The manual page and tab completion know everything that --help does."""
import re
import shlex
import shutil

from support import BUILD, UserTest

# Each stands in for the shell's line editor, and prints what is offered for the words in $@.
BASH = """
source <(heddle completion bash)
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
_heddle "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
printf '%s\\n' "${COMPREPLY[@]}"
"""
ZSH = """
compdef() { :; }
compset() { :; }
_describe() { print -l -- ${${(P)2}%%:*}; }
_files() { :; }
source <(heddle completion zsh)
words=("$@") CURRENT=$#
_heddle
"""
FISH = "heddle completion fish | source; complete -C (string join ' ' -- $argv) | cut -f1"


class Shell(UserTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(BUILD / "bin", self.home / "bin")
        shutil.copytree(BUILD / "share/man/man1", self.home / "man")
        self.hand_over()

    def commands(self, *path):
        """Each command's path, options and subcommands, as its help lists them."""
        text = self.succeed("bin/heddle", *path, "--help")
        listed = re.search(r"^Subcommands:\n((?: .*\n)+)", text, re.M)
        subcommands = re.findall(r"^  (\S+)", listed[1], re.M) if listed else []
        options = re.search(r"^Options:\n((?: .*\n)+)", text, re.M)[1]
        spellings = ",".join(re.findall(r"^  (-\S+)", options, re.M)).split(",")
        yield path, spellings, subcommands
        for name in subcommands:
            yield from self.commands(*path, name)

    def offered(self, *words):
        lines = self.succeed("bin/heddle", "__complete", "--", *words).splitlines()
        return [line.split("\t")[0] for line in lines]

    def page(self, name):
        return self.succeed("groff", "-man", "-ww", "-Tascii", "-P-cbou", f"man/{name}.1")

    def test_every_command_and_option_is_covered(self):
        page = self.page("heddle")
        commands = list(self.commands())
        self.assertIn(("pprof", "top"), [path for path, _, _ in commands])
        for path, options, subcommands in commands:
            with self.subTest(path):
                self.assertLessEqual(set(options), set(self.offered(*path, "-")))
                self.assertLessEqual(set(subcommands), set(self.offered(*path, "")))
                heading = f"\n   heddle {' '.join(path)}\n" if path else "\nDESCRIPTION\n"
                section = re.split(r"\n {0,3}\S", page.split(heading)[1])[0]
                for option in set(options) - {"-h", "--help"}:
                    self.assertIn(option, section)
        self.assertNotIn("__complete", page + " ".join(self.offered("")))

    def test_drivers_have_a_page(self):
        self.assertIn("-race=tsan", self.page("heddle-c++"))

    def test_values_are_left_to_the_shell_unless_they_are_few(self):
        self.assertEqual(self.offered("profile", "--cpu", ""), [])
        self.assertEqual(self.offered("completion", ""), ["bash", "fish", "zsh"])
        self.assertNotEqual(self.attempt("bin/heddle", "completion", "csh").returncode, 0)

    def test_each_shell(self):
        shells = [["bash", "-c", BASH, "-"], ["zsh", "-fc", ZSH, "-"], ["fish", "-Nc", FISH, "--"]]
        expected = {"do": "doctor", "pprof f": "flame", "profile --cp": "--cpu", "run -r": "-race"}
        for shell in shells:
            for typed, word in expected.items():
                with self.subTest(shell=shell[0], typed=typed):
                    output = self.succeed(*shell, "heddle", *shlex.split(typed),
                                          PATH=f"{self.home}/bin:/usr/bin:/bin")
                    self.assertEqual(output.split(), [word])
