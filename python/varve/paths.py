"""Tells which tables, if any, a file or folder holds."""

import os
from collections.abc import Sequence
from pathlib import Path

from varve import _native
from varve.delta import Delta
from varve.errors import DataError
from varve.folders import DELTA, managed_as, parquet_files, require_unmanaged
from varve.parquet import ParquetFile, is_parquet
from varve.tables import ArrowFile, Refused, Table
from varve.workbooks import Workbook, is_workbook


def tables_at(path: str, predicate: str, options: _native.InputOptions) -> Sequence[Table]:
    """None for what the library reads itself, or has its own words for."""
    try:
        if path != "-" and os.path.isdir(path):
            if managed_as(Path(path)) == DELTA:
                return [Delta(path, bool(options.row_number))]
            return parquet_files(path)
        # To open and close a SQLite file here would drop this process's locks on it.
        signature = _native.file_signature(os.fsencode(path))
        if is_parquet(signature):
            require_unmanaged(path)
            return [ParquetFile(path, path)]
        if signature.startswith((b"ARROW1\0\0", ArrowFile.CONTINUES)):
            return [ArrowFile(path)]
        if is_workbook(path, signature):
            return [Workbook(path, predicate, options.table, options.skip_lines, options.columns,
                             options.nulls)]
    except (DataError, OSError) as error:
        return [Refused(path, str(error))]
    return []
