"""A query beside a writer that has been committing for a long time, and still is."""

import subprocess
import sys
import threading
import time

from bench.harness import ROOT, Bench

PROGRAM = ROOT / "bench/shapes/hot_key.vl"
HEADER = "at,account,amount\n"
QUERY = "SELECT * FROM payment WHERE at = 1"
MINUTES, LINE_SECONDS = 8, 0.02
COMMITS = 100_000


def line(number: int) -> str:
    return f"{number},a{number % 7},{number % 500}\n"


def create(bench: Bench, database: str) -> None:
    bench.remove(database)
    bench.varve("init", database, PROGRAM)


def compare(bench: Bench, work: str, database: str, writer: "subprocess.Popen[bytes]") -> None:
    """The idle database is queried in turns with it, so the writer takes cores from both."""
    (bench.folder / "idle.csv").write_text(HEADER + line(1))
    bench.job("idle", PROGRAM, "payment=idle.csv")
    busy, idle = bench.medians(
        lambda: bench.varve("sql", database, QUERY), lambda: bench.varve("sql", "idle", QUERY),
        repeats=7 * bench.repeats,
    )
    if writer.poll() is not None:
        sys.exit(f"{work}: the writer ended with status {writer.returncode}")
    bench.agree(work, busy.output, idle.output)
    bench.race(work, busy, "a new, idle database", idle, 1.5)


def beside_a_follower(bench: Bench) -> None:
    create(bench, "followed")
    log = bench.folder / "followed.csv"
    log.write_text(HEADER)
    stop = threading.Event()

    def append() -> None:
        with log.open("a", buffering=1) as out:
            number = 0
            while not stop.wait(LINE_SECONDS):
                out.write(line(number := number + 1))

    appender = threading.Thread(target=append)
    command = [str(bench.program), "load", "followed", f"payment={log.name}", "--follow"]
    with subprocess.Popen(command, cwd=bench.folder, stderr=subprocess.DEVNULL) as writer:
        appender.start()
        try:
            time.sleep(60 * MINUTES * bench.scale)
            compare(bench, f"a query beside `--follow`, after {MINUTES} minutes of a line every "
                    f"{1000 * LINE_SECONDS:.0f} ms", "followed", writer)
        finally:
            stop.set()
            appender.join()
            writer.terminate()
    bench.varve("verify", "followed", "--deep")


def beside_many_commits(bench: Bench) -> None:
    """`--follow` rests between commits, so a host program makes these."""
    library = bench.program.parent / "api"
    bench.run("c++", "-std=c++20", f"-I{ROOT / 'include'}", ROOT / "bench/committer.cc",
              "-o", "committer", f"-L{library}", f"-Wl,-rpath,{library}", "-lvarve")
    create(bench, "committed")
    command = ["./committer", "committed", str(bench.scaled(COMMITS))]
    with subprocess.Popen(command, cwd=bench.folder, stdout=subprocess.PIPE) as writer:
        try:
            assert writer.stdout is not None
            writer.stdout.readline()
            compare(bench, f"a query beside a writer that never rests, after {COMMITS:,} commits",
                    "committed", writer)
        finally:
            writer.kill()
    bench.varve("verify", "committed")
