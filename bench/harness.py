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
PEERS = ROOT / "build/bench/peers/node_modules"


@dataclass(frozen=True)
class Sample:
    """One process, or several in a row: wall time, the highest peak memory, the last output."""

    seconds: float = 0
    megabytes: float = 0
    output: str = ""

    def then(self, later: "Sample") -> "Sample":
        return Sample(
            self.seconds + later.seconds, max(self.megabytes, later.megabytes), later.output
        )

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


class Bench:
    def __init__(self, varve: Path, folder: Path, repeats: int) -> None:
        self.program = varve
        self.folder = folder
        self.repeats = repeats
        self.missed = 0
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, *command: object, statuses: Sequence[int] = (0,)) -> Sample:
        environment = {**os.environ, "NODE_PATH": str(PEERS)}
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
            return Sample(seconds, usage.ru_maxrss * 1024 / 1e6, out.read().strip())

    def varve(self, *arguments: object) -> Sample:
        return self.run(self.program, *arguments)

    def job(self, database: str, program: Path, *load: str) -> Sample:
        """Varve's whole job, durable: init, load and run."""
        self.remove(database)
        return self.varve("init", database, program).then(self.varve("load", database, *load))

    def answer(self, database: str, query: str) -> str:
        return self.varve("sql", database, query).output.split("\n", 1)[1].replace("\r", "")

    def duckdb(self, sql: str, database: str = ":memory:") -> Sample:
        self.remove(database)
        return self.run("node", ROOT / "bench/duckdb.js", database, sql)

    def make(self, name: str, query: str) -> str:
        """Writes the query's rows to a CSV file, unless an earlier run has."""
        if not (self.folder / name).exists():
            self.duckdb(f"copy ({query}) to '{name}.part' (format csv)")
            (self.folder / f"{name}.part").rename(self.folder / name)
        return name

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

    def line(self, work: str, ours: object, theirs: object, ratio: float,
             most: float | None) -> None:
        target = "none |"
        if most is not None:
            target = f"{most:g} | {'met' if ratio <= most else 'MISSED'}"
            self.missed += ratio > most
        print(f"| {work} | {ours} | {theirs} | {ratio:.3g} | {target} |", flush=True)

    def race(self, work: str, ours: Sample, peer: str, theirs: Sample, most: float | None) -> None:
        self.line(work, ours, f"{peer}: {theirs}", ours.seconds / theirs.seconds, most)
