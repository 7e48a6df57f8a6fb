"""The shards' rows as one Dask DataFrame."""

import re
import sys
import uuid
import warnings
from collections.abc import Sequence
from typing import Any

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from dask.base import compute, persist
from dask.delayed import Delayed, delayed

from varve import _native
from varve.capsules import reader_of
from varve.dask.shard import Shard
from varve.errors import QueryError, UsageError, VarveWarning, warn
from varve.reading import Snapshot
from varve.result import BATCH_ROWS


class Question:
    """A query for one shard. Dask does not look into it, and takes no two for the same."""

    def __init__(self, shard: Shard, text: str, parameters: Sequence[Any], best: bool) -> None:
        self.shard, self.text, self.parameters, self.best = shard, text, parameters, best
        self.token = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self.token


def batches_for(question: Question, snapshot: Snapshot, typing_rows: int) -> _native.Batches:
    connection = (snapshot.best() if question.best else snapshot)._native.sql(None)
    return connection.batches(question.text, question.parameters, BATCH_ROWS, typing_rows)


def query(question: Question) -> pa.Table:
    """It warns only of what the rows show. The client has done so for the query itself."""
    snapshot = question.shard.snapshot()
    told = batches_for(question, snapshot, 0).warnings()
    batches = batches_for(question, snapshot, sys.maxsize)
    table = reader_of(batches).read_all()
    # On a cluster, this one passes a warning on to the client.
    tell = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
    for warning in batches.warnings():
        if warning not in told:
            tell(warning, VarveWarning)
    return table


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
    return frame_of(query(question), schema)


def common_schema(tables: Sequence[Delayed]) -> pa.Schema:
    try:
        return pa.unify_schemas(list(compute(*(table.schema for table in tables))),
                                promote_options="permissive")
    except (pa.ArrowTypeError, pa.ArrowInvalid) as error:
        raise QueryError(f"the shards' rows differ in type, so a column needs a CAST: {error}"
                         ) from None


def data_frame(shards: Sequence[Shard], most_doubtful: int, text: str, parameters: Sequence[Any],
               best: bool) -> dd.DataFrame:
    questions = [Question(shard, text, parameters, best) for shard in shards]
    # If any shard has cause to warn of a first model, this one has.
    snapshot = shards[most_doubtful].snapshot()
    prepared = batches_for(questions[most_doubtful], snapshot, 0)
    if not prepared.columns():
        raise UsageError("a sharded database takes only queries; write WITH in place of a view")
    for warning in prepared.warnings():
        warn(f"shard {most_doubtful}: {warning}")
    keyed = _native.Sharding(snapshot.program._native, len(shards)).keyed()
    if set(keyed).isdisjoint(prepared.predicates()) and not prepared.reads_system_table():
        questions = questions[:1]  # Each would give the same rows.
    frame: dd.DataFrame
    if all(prepared.types()) and not re.search(r"\bunion\b", text, re.IGNORECASE):
        schema = reader_of(prepared).schema
        frame = dd.from_map(answer, questions, args=[schema],
                            meta=frame_of(schema.empty_table(), schema))
    else:  # Only the values tell the types, and all partitions must have the same.
        tables = persist(*map(delayed(query), questions))
        schema = common_schema(tables)
        frame = dd.from_delayed([delayed(frame_of)(table, schema) for table in tables],
                                meta=frame_of(schema.empty_table(), schema))
    return frame
