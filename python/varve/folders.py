"""A folder of Parquet files as one dataset, with the values that its files have one by one.

Left to itself, pyarrow would give all files the types of the first, and read `id=007` as 7.
"""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.dataset as ds

from varve.errors import DataError

HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def common_type(types: Iterable[pa.DataType]) -> pa.DataType:
    """Where none holds them all, text does, and is then read as a CSV cell would be."""
    try:
        schemas = [pa.schema({"field": each}) for each in types]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        return pa.large_string()


def key_types(folder: str, files: Sequence[str]) -> dict[str, pa.DataType]:
    """Of the `key=value` folders. A key is an int only if that spells each value as it is."""
    is_int: dict[str, bool] = {}
    for file in files:
        for part in Path(os.path.relpath(file, folder)).parent.parts:
            key, has_value, value = part.partition("=")
            if has_value:
                fits = re.fullmatch(rf"0|-?[1-9][0-9]{{0,17}}|{HIVE_NULL}", value) is not None
                is_int[unquote(key)] = fits and is_int.get(unquote(key), True)
    return {key: pa.int64() if all_fit else pa.string() for key, all_fit in is_int.items()}


def parquet_folder(folder: str) -> ds.Dataset:
    parquet = ds.ParquetFileFormat(
        ds.ParquetReadOptions([], coerce_int96_timestamp_unit="us"),
        ds.ParquetFragmentScanOptions(page_checksum_verification=True))
    found = ds.dataset(folder, format=parquet)
    schemas = [fragment.physical_schema for fragment in found.get_fragments()]
    if not schemas:
        raise DataError("the folder has no Parquet files")
    stored: dict[str, list[pa.DataType]] = {}
    for schema in schemas:
        for field in schema:
            stored.setdefault(field.name, []).append(field.type)
    # Some writers put a key into the files too, where it has its own type.
    keys = {key: kind for key, kind in key_types(folder, found.files).items()
            if len(stored.get(key, ())) < len(schemas)}
    fields = {name: common_type(dict.fromkeys(types)) for name, types in stored.items()} | keys
    hive = ds.partitioning(pa.schema(keys), flavor="hive") if keys else None
    return ds.dataset(folder, pa.schema(fields), parquet, partitioning=hive)
