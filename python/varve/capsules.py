"""From the native module's Arrow capsules to pyarrow."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from varve import _native

if TYPE_CHECKING:
    import pyarrow as pa


class Capsules:
    def __init__(self, schema: object, array: object) -> None:
        self.pair = schema, array

    def __arrow_c_array__(self, requested_schema: Any = None) -> Any:
        return self.pair


def record_batch(schema: object, array: object) -> "pa.RecordBatch":
    import pyarrow as pa

    return pa.record_batch(Capsules(schema, array))


def reader_of(batches: _native.Batches) -> "pa.RecordBatchReader":
    """Python pulls each batch, so that what is raised keeps its class."""
    import pyarrow as pa

    def each() -> Iterator[pa.RecordBatch]:
        while (array := batches.next()) is not None:
            yield record_batch(batches.__arrow_c_schema__(), array)

    described: Any = batches
    return pa.RecordBatchReader.from_batches(pa.schema(described), each())
