"""Rows on their way to a shard.

So that no type is bent on the way, and no row is handled singly, they travel as messages: record
batches in Arrow's IPC format, each with the name of its predicate and the number of the input that
its rows came from.
"""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from varve.sources import Piece
from varve.tables import Exported

Messages = dict[int, list[bytes]]  # By shard. Rows that have no key all come under 0.

# A task has one of a worker's threads.
PACKING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
UNPACKING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(predicate: str, source: int, batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    schema = batch.schema.with_metadata({"predicate": predicate, "source": str(source)})
    with pa.ipc.new_stream(sink, schema, options=PACKING) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def unpack(messages: Iterable[bytes]) -> Iterator[Piece]:
    """One piece for each input. Its repeats have been numbered or refused already, if need be."""
    tables: dict[tuple[str, bytes], list[pa.Table]] = {}
    for message in messages:
        table = pa.ipc.open_stream(message, options=UNPACKING).read_all()
        label = table.schema.metadata
        tables.setdefault((label[b"predicate"].decode(), label[b"source"]), []).append(table)
    for (predicate, _), parts in tables.items():
        yield Piece(predicate, Exported(f"the rows of {predicate}", pa.concat_tables(parts)),
                    {"repeats": "merge"})
