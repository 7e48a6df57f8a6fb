"""Delta Lake tables, through the package `deltalake`."""

import os
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from varve.errors import DataError
from varve.tables import Choose, Stream, Table, extra

# Those that the package's scan applies, or that ask nothing of a reader.
READER_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint",
                   "vacuumProtocolCheck"}


@dataclass
class Delta(Table):
    """The latest version of the table in the folder `name`, or a `DeltaTable` at its version."""

    name: str
    numbered: bool
    given: Any = None

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa

        if self.numbered:
            raise DataError("the rows of a Delta Lake table have no order, and so no row numbers")
        deltalake = extra("deltalake", "delta", "a Delta Lake table")
        folder = os.path.realpath(self.name)
        if not self.given and unquote(folder) != folder:  # The package would read another folder.
            raise DataError("the path of a Delta Lake table must have no escape such as %20 in it")
        try:
            table = self.given or deltalake.DeltaTable(folder)
        except deltalake.exceptions.DeltaError as error:
            raise DataError(f"cannot read this Delta Lake table: {error}") from error
        if unread := set(table.protocol().reader_features or ()) - READER_FEATURES:
            raise DataError("this Delta Lake table has features that are not read: "
                            + ", ".join(sorted(unread)))
        names = choose([field.name for field in table.schema().fields])
        reader = pa.RecordBatchReader.from_stream(table.scan(columns=names))
        return reader.schema, reader, 0
