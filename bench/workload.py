"""One job as Varve, DuckDB and Polars each do it, from CSV files to tables on disk."""

from dataclasses import dataclass
from pathlib import Path

from bench.harness import Bench, Sample


def totals(**tables: str) -> str:
    """A query for each table's number of rows, and the sums of its space-separated expressions."""
    parts = (
        f"(SELECT count(*){''.join(f', sum({term})' for term in terms.split())} FROM {table})"
        for table, terms in tables.items()
    )
    return f"SELECT * FROM {', '.join(parts)}"


def faster(duckdb: Sample, polars: Sample) -> tuple[str, Sample]:
    if duckdb.seconds <= polars.seconds:
        return f"DuckDB (Polars takes {polars.seconds:.3g} s)", duckdb
    return f"Polars (DuckDB takes {duckdb.seconds:.3g} s)", polars


@dataclass(frozen=True)
class Workload:
    """All three take their inputs as `PREDICATE=FILE`, and begin with nothing stored."""

    name: str  # Also that of the Polars job.
    program: Path
    sql: Path
    totals: str  # The query on which the stored results must agree.
    varve_totals: str = ""  # Where Varve's tables are not those of the peers.

    @property
    def duckdb_file(self) -> str:
        return f"{self.name}.duckdb"

    @property
    def polars_folder(self) -> str:
        return f"{self.name}.polars"

    def varve(self, bench: Bench, database: str, *load: str) -> Sample:
        return bench.job(database, self.program, *load)

    def duckdb(self, bench: Bench, *inputs: str) -> Sample:
        bench.remove(self.duckdb_file)
        bench.remove(f"{self.duckdb_file}.wal")
        return bench.duckdb(self.sql.read_text(), self.duckdb_file, *inputs)

    def polars(self, bench: Bench, *inputs: str) -> Sample:
        bench.remove(self.polars_folder)
        return bench.python("peers.run_polars", self.polars_folder, self.name, *inputs)

    def check(self, bench: Bench, *databases: str, polars: bool = False) -> None:
        """Compares Varve's databases with what the peers' last runs stored."""
        answers = {"DuckDB": bench.duckdb(self.totals, self.duckdb_file).output}
        if polars:
            views = "".join(f"create view {file.stem} as from '{file}';"
                            for file in (bench.folder / self.polars_folder).iterdir())
            answers["Polars"] = bench.duckdb(views + self.totals).output
        for database in databases:
            ours = bench.answer(database, self.varve_totals or self.totals)
            for peer, theirs in answers.items():
                bench.agree(f"{self.name} ({database} against {peer})", ours, theirs)

    def remove(self, bench: Bench, *databases: str) -> None:
        for name in (*databases, self.duckdb_file, self.polars_folder):
            bench.remove(name)
