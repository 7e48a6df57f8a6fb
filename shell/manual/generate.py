#!/usr/bin/env python3
"""Prints the manual page: shell/manual/generate.py build/varve > shell/manual/varve.1"""

import re
import subprocess
import sys
from typing import NamedTuple

CLOSING = r""".SH ENVIRONMENT
.TP
.B NO_COLOR
If set and not empty, turns colour off.
.TP
.B TMPDIR
Where temporary files go.
.TP
.B XDG_STATE_HOME
The shell keeps its history in varve/history below it; the default is \(ti/.local/state.
.SH SEE ALSO
.BR sqlite3 (1),
.BR editrc (5)"""


class Help(NamedTuple):
    usage: str
    description: str
    sections: dict[str, str]


def read_help(program: str, *command: str) -> Help:
    text = subprocess.check_output([program, *command, "--help"], text=True)
    usage, description, *rest = text.strip().split("\n\n")
    sections = {title: body for title, _, body in (part.partition(":\n") for part in rest)}
    return Help(usage.removeprefix("Usage: "), description, sections)


def entries(section: str) -> list[tuple[str, str]]:
    return re.findall(r"^  (\S.*?)  +(.*)", re.sub(r"\n {3,}", " ", section), re.MULTILINE)


def roff(text: str) -> str:
    """Keeps hyphens and quotes as ASCII, so that what is copied from the page works."""
    escaped = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    return re.sub(r"^\.", r"\\&.", escaped.replace('"', r"\(dq"), flags=re.MULTILINE)


def glossary(section: str) -> list[str]:
    return [f".TP\n.B {roff(term)}\n{roff(meaning)}" for term, meaning in entries(section)]


def examples(section: str) -> str:
    return f".PP\n.EX\n{roff(section)}\n.EE"


def manual(program: str) -> list[str]:
    general = read_help(program)
    commands = [read_help(program, name) for name, _ in entries(general.sections["Commands"])]
    page = [r'.\" Made by shell/manual/generate.py from the output of --help.',
            '.TH VARVE 1 "" Varve "User Commands"', ".nr HY 0", ".nh", ".ad l",
            ".SH NAME", r"varve \- a persistent deductive database",
            ".SH SYNOPSIS", roff(general.usage), ".SH DESCRIPTION", roff(general.description),
            ".SH COMMANDS"]
    groups: dict[str, dict[str, str]] = {}
    for command in commands:
        titles = [title for title in command.sections if title not in ("Arguments", "Examples")]
        page += [f".SS {roff(command.usage)}", roff(command.description),
                 f"Options: {', '.join(titles)}.", *glossary(command.sections["Arguments"]),
                 examples(command.sections["Examples"])]
        for title in titles:
            for entry in glossary(command.sections[title]):
                groups.setdefault(title, {}).setdefault(entry.split("\n")[1], entry)
    page.append(".SH OPTIONS")
    for title, options in groups.items():
        page += [f".SS {title}", *options.values()]
    return [*page, ".SH EXIT STATUS", *glossary(general.sections["Exit status"]), CLOSING]


if __name__ == "__main__":
    print("\n".join(manual(sys.argv[1])))
