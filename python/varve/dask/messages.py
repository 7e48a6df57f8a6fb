"""Rows on their way to a shard.

So that no type is bent on the way, and no row is handled singly, they travel as messages: record
batches in Arrow's IPC format, each with the name of its predicate.
"""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from varve.sources import Piece
from varve.tables import Exported

Messages = dict[int, list[bytes]]  # By shard. Rows that have no key all come under 0.

# A task has one of a worker's threads.
PACKING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
UNPACKING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(predicate: str, batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    schema = batch.schema.with_metadata({"predicate": predicate})
    with pa.ipc.new_stream(sink, schema, options=PACKING) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def unpack(messages: Iterable[bytes]) -> Iterator[Piece]:
    tables: dict[str, list[pa.Table]] = {}
    for message in messages:
        table = pa.ipc.open_stream(message, options=UNPACKING).read_all()
        tables.setdefault(table.schema.metadata[b"predicate"].decode(), []).append(table)
    for predicate, parts in tables.items():
        yield Piece(predicate, Exported(f"the rows of {predicate}", pa.concat_tables(parts)), {})
