"""The manual page, Bash completion and the docs keep in step with the real flags."""

import re
import shlex
import subprocess
import sys

from harness import ROOT, VARVE, FolderTest


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))


class Manual(FolderTest):
    def setUp(self):
        super().setUp()
        listing = self.varve("--help").split("Commands:\n")[1].split("\n\n")[0]
        self.commands = re.findall(r"^  (\w+)", listing, re.MULTILINE)

    def completions(self, *words):
        script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
                  '_varve "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"')
        return set(subprocess.check_output(
            ["bash", "-c", script, ROOT / "shell/manual/varve.bash", VARVE, *words],
            text=True).split())

    def test_the_manual_page_is_current(self):
        page = subprocess.check_output([sys.executable, ROOT / "shell/manual/generate.py", VARVE],
                                       text=True)
        self.assertTrue(page == (ROOT / "shell/manual/varve.1").read_text(),
                        "run shell/manual/generate.py build/varve > shell/manual/varve.1")

    def test_completion_offers_every_command_and_flag(self):
        self.assertEqual(self.completions(""), set(self.commands))
        self.assertEqual(self.completions("--threads", "2", "so"), {"solve"})
        self.assertEqual(self.completions("--plugin", ""), set())
        self.assertEqual(self.completions("load", "db", ""), set())
        for command in self.commands:
            flags = re.findall(r"^  (--\S+)", self.varve(command, "--help"), re.MULTILINE)
            self.assertEqual(self.completions(command, "--"), set(flags))

    def test_completion_offers_the_values_that_flags_accept(self):
        for command, flag in (("sql", "--format"), ("load", "--input-format"),
                              ("load", "--on-error")):
            refusal = self.start(command, "db", "a=b", flag, "?").stderr.read()
            accepted = re.search(r"one of (.*), not", refusal)[1].split(", ")
            self.assertEqual(self.completions(command, flag, ""), set(accepted))

    def test_the_docs_name_every_command_and_flag_and_no_others(self):
        docs = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
        helps = "".join(self.varve(command, "--help") for command in self.commands)
        self.assertEqual(flags_in(docs), flags_in(helps))
        for command in self.commands:
            self.assertIn(f"`varve {command} ", docs)

    def test_the_docs_name_every_command_of_the_shell(self):
        self.create("input p(n: int).")
        real = re.findall(r"^  (\.\w+)", self.varve("shell", "db", feed=".help"), re.MULTILINE)
        docs = (ROOT / "docs/shell.md").read_text(encoding="utf-8")
        self.assertEqual(set(re.findall(r"^\| `(\.\w+)", docs, re.MULTILINE)), set(real))

    def test_the_examples_in_the_help_are_right_usage(self):
        for command in self.commands:
            for example in self.varve(command, "--help").split("Examples:\n")[1].splitlines():
                words = shlex.split(re.split(" [<>] [a-z]", example)[0])
                self.varve(*words[1:], status=1)  # Its files are missing, but it is not 2.
