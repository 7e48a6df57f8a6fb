"""A shard's rows on their way through Dask's shuffle.

The shuffle moves data frames. So that no type is bent by pandas, and no row is handled singly, each
row of such a frame is a *parcel*: one record batch, serialized by Arrow, with its shard's number.
"""

from collections.abc import Iterable, Iterator

import pandas as pd
import pyarrow as pa

from varve.sources import Piece
from varve.tables import Exported

# A task has one of a worker's threads.
PACKING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
UNPACKING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(predicate: str, batches: Iterable[tuple[int, pa.RecordBatch]]) -> pd.DataFrame:
    shards, contents = [], []
    for shard, batch in batches:
        sink = pa.BufferOutputStream()
        schema = batch.schema.with_metadata({"predicate": predicate})
        with pa.ipc.new_stream(sink, schema, options=PACKING) as writer:
            writer.write_batch(batch)
        shards.append(shard)
        contents.append(memoryview(sink.getvalue()))
    return pd.DataFrame({
        "shard": pd.Series(shards, dtype="int64"),
        "rows": pd.arrays.ArrowExtensionArray(pa.array(contents, pa.large_binary())),
    })


def unpack(frames: Iterable[pd.DataFrame]) -> Iterator[Piece]:
    tables: dict[str, list[pa.Table]] = {}
    for frame in frames:
        for parcel in pa.array(frame["rows"]):
            table = pa.ipc.open_stream(parcel.as_buffer(), options=UNPACKING).read_all()
            tables.setdefault(table.schema.metadata[b"predicate"].decode(), []).append(table)
    for predicate, parts in tables.items():
        yield Piece(predicate, Exported(f"the rows of {predicate}", pa.concat_tables(parts)), {})
