"""A folder of Parquet files, and the folders whose files are not the rows of their table."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

from varve import _native
from varve.errors import DataError
from varve.parquet import ParquetFile, is_parquet

DELTA = "a Delta Lake table"
# In each of these, a log or a catalog tells which files and rows count. The others have been
# deleted, replaced or never committed. Each is known by a path within its folder.
MANAGED = {
    "_delta_log": DELTA,
    "_spark_metadata": "the output of a Spark stream",
    ".hoodie": "a Hudi table",
    "metadata/*.metadata.json*": "an Iceberg table",
    "snapshot/snapshot-[0-9]*": "a Paimon table",
}
# These have no such path, and are known by the names of their files and folders.
MANAGED_NAMES = {
    re.compile(r"ducklake-.*\.parquet"): "a DuckLake table",
    re.compile(r"_(started|committed)_\d+"): "a folder with the commit files of Databricks",
    re.compile(r"(delete_)?delta_\d{7,}_\d{7,}(_\w+)?"): "a transactional table of Hive",
}
SUMMARIES = ("_metadata", "_common_metadata")  # They are Parquet files with no rows of their own.


def managed_as(folder: Path) -> str | None:
    for mark, kind in MANAGED.items():
        if any(folder.glob(mark)) if "*" in mark else os.path.exists(folder / mark):
            return kind
    return None


def refusal(folder: Path, kind: str) -> DataError:
    advice = ("name that folder itself" if kind == DELTA else
              "Varve does not read that, so load what Spark, DuckDB or its own library reads of it")
    return DataError(f"{folder} is {kind}, whose files may hold rows that do not count; {advice}")


def require_unmanaged(path: str) -> None:
    """Of a file or folder, which must be no part of such a table either."""
    real = Path(path).resolve()
    for folder in (real, *real.parents):
        if kind := managed_as(folder):
            raise refusal(folder, kind)
    require_unmanaged_name(real)


def require_unmanaged_name(path: Path) -> None:
    for pattern, kind in MANAGED_NAMES.items():
        if pattern.fullmatch(path.name):
            raise refusal(path.parent, kind)


def key_value(spelled: str) -> str | int | None:
    """An int only if that spells it as it is, so that any column reads it as it would the text."""
    if spelled == "__HIVE_DEFAULT_PARTITION__":
        return None
    return int(spelled) if re.fullmatch("0|-?[1-9][0-9]{0,17}", spelled) else unquote(spelled)


def files_within(folder: Path, keys: Mapping[str, str | int | None]) -> Iterator[ParquetFile]:
    if kind := managed_as(folder):
        raise refusal(folder, kind)
    for path in sorted(folder.iterdir()):
        require_unmanaged_name(path)
        if path.name.startswith(".") or path.name in SUMMARIES:
            continue
        key, has_value, value = path.name.partition("=")
        is_aside = path.name.startswith("_")  # Such as _SUCCESS, and _temporary of a Spark job.
        if not path.is_dir():
            if is_parquet(_native.file_signature(os.fsencode(path))):
                yield ParquetFile(str(path), str(path), keys=keys)
            elif not is_aside or path.suffix == ".parquet":
                raise DataError(f"{path} is no Parquet file, or cannot be read; a folder must hold "
                                "only those, so name other files with a wildcard")
        elif has_value:
            yield from files_within(path, {**keys, unquote(key): key_value(value)})
        elif not is_aside:
            yield from files_within(path, keys)
        elif any(path.rglob("*.parquet")):
            raise DataError(f"{path} may hold the files of an unfinished job; remove it, or rename "
                            "it if they are to be loaded")


def parquet_files(folder: str) -> list[ParquetFile]:
    """In the order of their paths. Each is read as if it had been named, with its keys."""
    require_unmanaged(folder)
    files = list(files_within(Path(folder), {}))
    if not files:
        raise DataError("the folder has no Parquet files")
    return files
