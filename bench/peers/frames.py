"""What the Polars jobs share. A job maps its input files to the tables that it stores."""

import polars as pl

Tables = dict[str, pl.LazyFrame]


def kept(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Computes the frame once, for several readers."""
    return frame.collect().lazy()


def read_set(files: list[str]) -> pl.LazyFrame:
    """The distinct rows, in any order."""
    return kept(pl.scan_csv(files).unique())


def read_log(files: list[str], timestamps: bool = False) -> pl.LazyFrame:
    """The distinct rows, in order of time."""
    rows = pl.scan_csv(files, schema_overrides={"at": pl.Datetime("ms")} if timestamps else None)
    return kept(rows.unique(maintain_order=True).sort("at"))
