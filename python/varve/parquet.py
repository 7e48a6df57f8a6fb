"""One Parquet file, or some of its row groups."""

import base64
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

from varve.tables import BATCH_ROWS, Choose, Stream, Table

if TYPE_CHECKING:
    import pyarrow as pa


def is_parquet(signature: bytes) -> bool:
    # A header may begin with those letters too, but not with the byte after them.
    return signature[:4] == b"PAR1" and signature[4:5] < b" " and signature[4:5] not in b"\t\r\n"


def leaves(kind: Any) -> list[Any]:
    """One type for each of the columns in which Parquet stores that one."""
    kind = getattr(kind, "storage_type", kind)
    return [leaf for i in range(kind.num_fields) for leaf in leaves(kind.field(i).type)] or [kind]


def with_zones(given: "pa.Field[Any]", is_instant: Iterator[bool]) -> "pa.Field[Any]":
    """Takes one answer for each leaf."""
    import pyarrow as pa

    kind = given.type
    if pa.types.is_struct(kind):
        return given.with_type(pa.struct([with_zones(part, is_instant) for part in kind]))
    if pa.types.is_map(kind):
        return given.with_type(pa.map_(with_zones(kind.key_field, is_instant),
                                       with_zones(kind.item_field, is_instant)))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return given.with_type(pa.large_list(with_zones(kind.value_field, is_instant)))
    if [next(is_instant) for _ in leaves(kind)] == [True] and pa.types.is_timestamp(kind):
        return given.with_type(pa.timestamp(kind.unit, "UTC"))
    return given


def zoned_fields(file: Any) -> "dict[str, pa.Field[Any]]":
    """Spark's and Hive's INT96 timestamps are instants, but pyarrow reads them with no zone.

    If Arrow has written the file, its own schema tells which had one.
    """
    import pyarrow as pa

    is_instant = [column.physical_type == "INT96" for column in file.schema]
    if not any(is_instant):
        return {}
    if stored := (file.metadata.metadata or {}).get(b"ARROW:schema"):
        written = pa.struct(list(pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))))
        is_instant = [is_int96 and getattr(leaf, "tz", None) is not None
                      for is_int96, leaf in zip(is_instant, leaves(written), strict=True)]
    answers = iter(is_instant)
    return {each.name: with_zones(each, answers) for each in file.schema_arrow}


@dataclass
class ParquetFile(Table):
    name: str
    path: str
    row_groups: range | None = None
    keys: Mapping[str, str | int | None] = field(default_factory=dict)
    """Of the `key=value` folders above it. A field of the file's own hides one."""

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa
        import pyarrow.parquet as pq

        with pq.ParquetFile(self.path) as file:
            metadata, stored = file.metadata, file.schema_arrow.names
        chosen = choose(stored + [key for key in self.keys if key not in stored])
        fields = [name for name in chosen if name in stored]
        keys = {name: pa.scalar(cast(Any, self.keys[name])) for name in chosen
                if name not in stored}
        groups = list(self.row_groups or range(metadata.num_row_groups))
        # Texts that take so little room repeat, and are then decoded and looked up only once.
        first = metadata.row_group(groups[0]) if groups else None
        chunks = [first.column(i) for i in range(first.num_columns)] if first else []
        repeating = [chunk.path_in_schema for chunk in chunks
                     if chunk.physical_type == "BYTE_ARRAY" and chunk.path_in_schema in fields
                     and chunk.total_uncompressed_size < 3 * chunk.num_values]
        file = pq.ParquetFile(self.path, metadata=metadata, read_dictionary=repeating,
                              coerce_int96_timestamp_unit="us", pre_buffer=False,
                              page_checksum_verification=True)
        zoned = zoned_fields(file)

        def completed(batch: pa.RecordBatch) -> pa.RecordBatch:
            if zoned:
                batch = batch.cast(pa.schema([
                    zoned[each.name] if any(map(pa.types.is_timestamp, leaves(each.type))) else each
                    for each in batch.schema]))
            for name, value in keys.items():
                batch = batch.append_column(name, pa.repeat(value, batch.num_rows))
            return batch

        # The library's own threads are busy with the batches before, so pyarrow's gain nothing.
        batches = map(completed, file.iter_batches(BATCH_ROWS, groups, fields, use_threads=False))
        head = next(batches, None)
        if head is None:
            return pa.schema([each for each in file.schema_arrow if each.name in fields]
                             + [pa.field(name, value.type) for name, value in keys.items()]), [], 0
        rows = sum(metadata.row_group(group).num_rows for group in groups)
        return head.schema, chain([head], batches), rows
