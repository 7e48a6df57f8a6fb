"""Reads and replays transcripts. tests/behaviour/README.md describes their two forms."""

import difflib
import os
import re
import select
import shlex
import signal
import subprocess
from dataclasses import dataclass, field

from harness import PATIENCE, environment

COMMAND, STATEMENT, FILE, RESTART = "$ ", "varve> ", "--- ", "restart"
CONTINUATIONS = {COMMAND: "> ", STATEMENT: "  ...> "}
OPENS_SHELL = re.compile(r"(\S*/)?varve shell [^<|;&]*")
END_MARK = "end of this step's output"


@dataclass
class Step:
    kind: str
    text: str  # A command, a statement, or the name of a file.
    place: int  # The number of its last line, which the body follows.
    body: list = field(default_factory=list)  # The expected output, or the file's lines.


def parse_steps(numbered_lines, plain_file):
    """Only a behaviour file, and no Markdown, has comments, files and `restart`."""
    steps = []
    in_file = False
    for number, line in numbered_lines:
        last = steps[-1] if steps else None
        prompt = next((prompt for prompt in CONTINUATIONS if line.startswith(prompt)), None)
        may_continue = last and last.kind in CONTINUATIONS and last.place == number - 1
        if plain_file and (line.startswith(FILE) or line == "---"):
            in_file = line != "---"
            steps += [Step(FILE, line.removeprefix(FILE), number)] if in_file else []
        elif in_file:
            last.body.append(line)
        elif may_continue and (last.text.endswith("\\")
                               or line.startswith(CONTINUATIONS[last.kind])):
            last.text += "\n" + line.removeprefix(CONTINUATIONS[last.kind])
            last.place = number
        elif prompt:
            steps.append(Step(prompt, line.removeprefix(prompt), number))
        elif plain_file and line == RESTART:
            steps.append(Step(RESTART, "", number))
        elif line.strip() and not (plain_file and line.startswith("#")):
            assert last and last.kind in CONTINUATIONS, f"line {number}: output of no command"
            last.body.append(line)
    return steps


def parse_behaviour(text):
    return parse_steps(enumerate(text.splitlines(), 1), plain_file=True)


def parse_markdown(text):
    steps = []
    for block in re.finditer(r"^```(.*)\n((?:.*\n)*?)```$", text, re.MULTILINE):
        first = text.count("\n", 0, block.start()) + 2
        lines = block[2].splitlines()
        if block[1] == "console":
            steps += parse_steps(enumerate(lines, first), plain_file=False)
        elif name := re.search(r"\bfile=(\S+)", block[1]):
            steps.append(Step(FILE, name[1], first, lines))
    return steps


def matches(expected, actual):
    """`...` stands for any text, and on a line of its own for any lines but an exit status."""
    pattern = "".join(
        r"(?:(?!\[exit ).*\n)*?" if line.strip() == "..."
        else ".*".join(map(re.escape, line.rstrip().split("..."))) + "\n"
        for line in expected)
    return re.fullmatch(pattern, "".join(line + "\n" for line in actual)) is not None


class Player:
    """Runs steps in `folder`. Exported variables and the working folder carry over."""

    def __init__(self, folder, home, mark_errors):
        self.folder, self.home, self.mark_errors = folder, home, mark_errors
        self.shell_command = "varve shell db"
        self.shell = None
        self.shell_errors = self.errors_file("shell")
        self.command_errors = self.errors_file("command")
        self.state = shlex.quote(str(home / "state"))
        (home / "state").touch()

    def errors_file(self, name):
        return (self.home / name).open("a+b", buffering=0)

    def close(self):
        if self.shell:
            self.shell.kill()
            self.shell.communicate()
        self.shell_errors.close()
        self.command_errors.close()

    def play(self, step):
        """Returns the lines that the step printed."""
        if step.kind == FILE:
            name = shlex.quote(step.text)
            return self.command(f'mkdir -p "$(dirname {name})" && cat > {name}',
                                "".join(line + "\n" for line in step.body))
        if step.kind == RESTART:
            return self.end_shell()
        if step.kind == STATEMENT:
            return self.statement(step.text)
        if OPENS_SHELL.fullmatch(step.text) and not step.body:
            self.shell_command = step.text
            return self.end_shell()
        return self.command(step.text)

    def spawn(self, script, errors):
        return subprocess.Popen(
            ["bash", "-c", f". {self.state}; {script}"], cwd=self.folder,
            env=environment(self.home), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=errors if self.mark_errors else subprocess.STDOUT, start_new_session=True)

    def command(self, text, feed=""):
        keep_state = f'{{ export -p; printf "cd %q" "$PWD"; }} > {self.state}'
        with self.spawn(f"trap {shlex.quote(keep_state)} EXIT\n{text}", self.command_errors) as run:
            try:
                output, _ = run.communicate(feed.encode(), PATIENCE)
            except subprocess.TimeoutExpired:
                os.killpg(run.pid, signal.SIGKILL)
                raise
        return self.lines(output, self.command_errors, run.returncode)

    def statement(self, text):
        self.shell = self.shell or self.spawn(f"exec {self.shell_command}", self.shell_errors)
        os.write(self.shell.stdin.fileno(), f"{text}\n.print {END_MARK}\n".encode())
        output, mark = b"", f"{END_MARK}\n".encode()
        while not output.endswith(mark):
            assert select.select([self.shell.stdout], [], [], PATIENCE)[0], f"{text} never ends"
            more = os.read(self.shell.stdout.fileno(), 1 << 16)
            if not more:
                return self.end_shell(output)
            output += more
        return self.lines(output.removesuffix(mark), self.shell_errors, 0)

    def end_shell(self, output=b""):
        shell, self.shell = self.shell, None
        if not shell:
            return []
        output += shell.communicate(timeout=PATIENCE)[0]
        return self.lines(output, self.shell_errors, shell.returncode)

    @staticmethod
    def lines(output, errors_file, status):
        errors_file.seek(0)
        errors = errors_file.read().decode().splitlines()
        errors_file.truncate(0)
        lines = [line.rstrip() for line in output.decode().splitlines() if line.strip()]
        lines += [f"! {line.rstrip()}" for line in errors if line.strip()]
        return lines + ([f"[exit {status}]"] if status else [])


def check(file, steps, player):
    """Fails at the first step whose output differs; with VARVE_UPDATE set, rewrites `file`."""
    corrections = []
    try:
        for step in [*steps, Step(RESTART, "", steps[-1].place)]:
            actual = player.play(step)
            expected = step.body if step.kind in CONTINUATIONS else []
            if matches(expected, actual):
                continue
            difference = "\n".join(difflib.ndiff(expected, actual))
            if not os.environ.get("VARVE_UPDATE") or step.kind not in CONTINUATIONS:
                raise AssertionError(f"{file}:{step.place}: {step.kind}{step.text}\n{difference}")
            corrections.append((step, actual))
    finally:
        player.close()
    if corrections:
        rewrite(file, corrections)


def rewrite(file, corrections):
    lines = file.read_text(encoding="utf-8").splitlines()
    for step, actual in reversed(corrections):
        end = step.place
        for line in step.body:
            end = lines.index(line, end) + 1
        lines[step.place:end] = actual
    file.write_text("".join(line + "\n" for line in lines), encoding="utf-8")
