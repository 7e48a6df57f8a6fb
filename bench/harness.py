"""Runs commands as whole processes, measures them, and collects the lines of the report."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORKLOADS = ROOT / "bench/workloads"
PEERS_PYTHON = ROOT / "build/bench/venv/bin/python"
SPECIALISTS_PYTHON = ROOT / "build/bench/specialists/bin/python"
DATA = Path(os.environ.get("VARVE_SHARED", ROOT.parent / "shared")).resolve() / "data"


class Skipped(Exception):
    """A part cannot run here, for the reason given."""


@dataclass(frozen=True)
class Sample:
    """One process, or several in a row: wall time, the highest peak memory, the last output."""

    seconds: float = 0
    megabytes: float = 0
    output: str = ""
    cpu_seconds: float = 0

    def then(self, later: "Sample") -> "Sample":
        return Sample(self.seconds + later.seconds, max(self.megabytes, later.megabytes),
                      later.output, self.cpu_seconds + later.cpu_seconds)

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


class Bench:
    def __init__(self, varve: Path, folder: Path, repeats: int, scale: float) -> None:
        self.program = varve
        self.folder = folder
        self.repeats = repeats
        self.scale = scale
        self.missed = 0
        folder.mkdir(parents=True, exist_ok=True)

    def scaled(self, size: int) -> int:
        return max(1, round(size * self.scale))

    def run(self, *command: object, statuses: Sequence[int] = (0,)) -> Sample:
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            start = time.perf_counter()
            with subprocess.Popen(
                list(map(str, command)), cwd=self.folder, stdout=out, stderr=err, env=environment
            ) as process:
                _, status, usage = os.wait4(process.pid, 0)
                seconds = time.perf_counter() - start
                process.returncode = os.waitstatus_to_exitcode(status)
            out.seek(0)
            err.seek(0)
            if process.returncode not in statuses:
                sys.exit(f"{command} ended with status {process.returncode}:\n{err.read()}")
            return Sample(seconds, usage.ru_maxrss * 1024 / 1e6, out.read().strip(),
                          usage.ru_utime + usage.ru_stime)

    def varve(self, *arguments: object) -> Sample:
        return self.run(self.program, *arguments)

    def job(self, database: str, program: Path, *load: str) -> Sample:
        """Varve's whole job, durable: init, load and run."""
        self.remove(database)
        return self.varve("init", database, program).then(self.varve("load", database, *load))

    def append(self, database: str, *load: str) -> Sample:
        """Loads into a copy, named `appended`."""
        return self.varve("load", self.copy(database, "appended"), *load)

    def answer(self, database: str, query: str) -> str:
        return self.varve("sql", database, query).output.split("\n", 1)[1].replace("\r", "")

    def python(self, module: str, *arguments: object) -> Sample:
        """Runs a module of `bench` with the Python that has DuckDB and Polars."""
        return self.run(PEERS_PYTHON, "-m", f"bench.{module}", *arguments)

    def specialist(self, module: str, *arguments: object) -> Sample:
        """Likewise with pm4py, hmmlearn and ProbLog, which are installed at their first use."""
        self.run(ROOT / "bench/peers/install", "specialists")
        return self.run(SPECIALISTS_PYTHON, "-m", f"bench.{module}", *arguments)

    def duckdb(self, sql: str, database: str = ":memory:", *inputs: str) -> Sample:
        return self.python("peers.run_duckdb", database, sql, *inputs)

    def cached(self, name: str, write: Callable[[str], object]) -> str:
        """Has the file written, unless an earlier run has finished it."""
        if not (self.folder / name).exists():
            write(f"{name}.part")
            (self.folder / f"{name}.part").rename(self.folder / name)
        return name

    def make(self, name: str, query: str) -> str:
        """A cached CSV file of the query's rows."""
        return self.cached(name, lambda to: self.duckdb(f"copy ({query}) to '{to}' (format csv)"))

    def remove(self, name: str) -> None:
        path = self.folder / name
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)

    def copy(self, database: str, copy: str) -> str:
        self.remove(copy)
        shutil.copytree(self.folder / database, self.folder / copy)
        os.sync()
        return copy

    def megabytes_on_disk(self, name: str) -> float:
        path = self.folder / name
        return sum(f.stat().st_size for f in [path, *path.rglob("*")] if f.is_file()) / 1e6

    def medians(self, *contenders: Callable[[], Sample], repeats: int = 0) -> list[Sample]:
        """The contenders take turns, so that a drift of the machine meets them all."""
        rounds = [[run() for run in contenders] for _ in range(repeats or self.repeats)]
        return [
            Sample(
                statistics.median(s.seconds for s in samples),
                statistics.median(s.megabytes for s in samples),
                samples[-1].output,
            )
            for samples in zip(*rounds)
        ]

    @staticmethod
    def agree(work: str, ours: str, theirs: str) -> None:
        if ours != theirs or not ours:
            sys.exit(f"{work}: the answers differ\n  Varve: {ours}\n  peer:  {theirs}")

    @staticmethod
    def heading(*columns: str) -> None:
        print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)

    @staticmethod
    def row(*cells: object) -> None:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    def line(self, work: str, ours: object, theirs: object, ratio: float,
             most: float | None = None, least: float | None = None) -> None:
        target, verdict = "none", ""
        if most is not None:
            target, verdict = f"{most:g}", self.verdict(ratio <= most)
        elif least is not None:
            target, verdict = f"at least {least:g}", self.verdict(ratio >= least)
        self.row(work, ours, theirs, f"{ratio:.3g}", target, verdict)

    def verdict(self, met: bool) -> str:
        self.missed += not met
        return "met" if met else "**MISSED**"

    def race(self, work: str, ours: Sample, peer: str, theirs: Sample, most: float | None) -> None:
        self.line(work, ours, f"{peer}: {theirs}", ours.seconds / theirs.seconds, most)
