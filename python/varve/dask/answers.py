"""The shards' rows as one Dask DataFrame."""

import re
import sys
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from dask.base import compute, persist
from dask.delayed import Delayed, delayed

from varve import _native
from varve.capsules import reader_of
from varve.dask.shard import Shard
from varve.errors import QueryError, UsageError, warn
from varve.reading import Snapshot
from varve.result import BATCH_ROWS


@dataclass(frozen=True)
class Query:
    """The arguments of `ShardReader.sql`."""

    text: str
    parameters: Sequence[Any]
    best: bool
    skip_unfinished: bool
    per_shard: bool

    def connect(self, snapshot: Snapshot) -> _native.Sql:
        if self.best:
            return snapshot.best(skip_unfinished=self.skip_unfinished)._native.sql(None)
        native = snapshot._native
        return (native.skip_unfinished() if self.skip_unfinished else native).sql(None)

    def batches(self, connection: _native.Sql, typing_rows: int) -> _native.Batches:
        return connection.batches(self.text, self.parameters, BATCH_ROWS, typing_rows)


class Question:
    """A query for one shard. Dask does not look into it, and takes no two for the same."""

    def __init__(self, shard: Shard, query: Query) -> None:
        self.shard, self.query = shard, query
        self.token = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self.token


def table_for(question: Question) -> pa.Table:
    query = question.query
    connection = query.connect(question.shard.snapshot())
    return reader_of(query.batches(connection, sys.maxsize)).read_all()


def pandas_type(arrow: pa.DataType) -> Any:
    """One that suits every partition, whether or not it has nulls, and that Dask leaves alone."""
    if pa.types.is_nested(arrow) or arrow in (pa.null(), pa.large_binary()):
        return pd.ArrowDtype(arrow)
    return {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype(),
            pa.large_string(): pd.StringDtype("pyarrow")}.get(arrow)


def frame_of(table: pa.Table, schema: pa.Schema) -> pd.DataFrame:
    widened = table.cast(schema, safe=False)  # As in one database, an int may round to a float.
    return widened.to_pandas(types_mapper=pandas_type, date_as_object=False)


def answer(question: Question, schema: pa.Schema) -> pd.DataFrame:
    return frame_of(table_for(question), schema)


def common_schema(tables: Sequence[Delayed]) -> pa.Schema:
    try:
        return pa.unify_schemas(list(compute(*(table.schema for table in tables))),
                                promote_options="permissive")
    except (pa.ArrowTypeError, pa.ArrowInvalid) as error:
        raise QueryError(f"the shards' rows differ in type, so a column needs a CAST: {error}"
                         ) from None


def data_frame(shards: Sequence[Shard], most_doubtful: int, query: Query) -> dd.DataFrame:
    questions = [Question(shard, query) for shard in shards]
    # If any shard has cause to warn of a first model, this one has.
    snapshot = shards[most_doubtful].snapshot()
    connection = query.connect(snapshot)
    prepared = query.batches(connection, 0)
    if not prepared.columns():
        raise UsageError("a sharded database takes only queries; write WITH in place of a view")
    if not query.per_shard and (crossing := connection.crossing(query.text, query.parameters)):
        raise QueryError(f"the query crosses entities: {crossing}\n"
                         "  per_shard=True gives each shard's own answer, for Dask to finish")
    for warning in prepared.warnings():
        warn(f"shard {most_doubtful}: {warning}")
    keyed = _native.Sharding(snapshot.program._native, len(shards)).keyed()
    if set(keyed).isdisjoint(prepared.predicates()) and not prepared.reads_system_table():
        questions = questions[:1]  # Each would give the same rows.
    frame: dd.DataFrame
    if all(prepared.types()) and not re.search(r"\bunion\b", query.text, re.IGNORECASE):
        schema = reader_of(prepared).schema
        frame = dd.from_map(answer, questions, args=[schema],
                            meta=frame_of(schema.empty_table(), schema))
    else:  # Only the values tell the types, and all partitions must have the same.
        tables = persist(*map(delayed(table_for), questions))
        schema = common_schema(tables)
        frame = dd.from_delayed([delayed(frame_of)(table, schema) for table in tables],
                                meta=frame_of(schema.empty_table(), schema))
    return frame
