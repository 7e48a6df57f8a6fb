"""The shards' rows as one Dask DataFrame."""

import re
import sys
import uuid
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
from varve.errors import QueryError, UsageError
from varve.result import BATCH_ROWS


class Question:
    """A query for one shard. Dask does not look into it, and takes no two for the same."""

    def __init__(self, shard: Shard, text: str, parameters: Sequence[Any], best: bool) -> None:
        self.shard, self.text, self.parameters, self.best = shard, text, parameters, best
        self.token = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self.token


def query(question: Question) -> pa.Table:
    """Its warnings would reach nobody. The client gives those of the query itself."""
    snapshot = question.shard.snapshot()
    connection = (snapshot.best() if question.best else snapshot)._native.sql(None)
    batches = connection.batches(question.text, question.parameters, BATCH_ROWS, sys.maxsize)
    return reader_of(batches).read_all()


def pandas_type(arrow: pa.DataType) -> Any:
    """One that suits every partition, whether or not it has nulls, and that Dask leaves alone."""
    if pa.types.is_nested(arrow) or arrow in (pa.null(), pa.large_binary()):
        return pd.ArrowDtype(arrow)
    return {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype(),
            pa.large_string(): pd.StringDtype("pyarrow")}.get(arrow)


def frame_of(table: pa.Table, schema: pa.Schema) -> pd.DataFrame:
    return table.cast(schema).to_pandas(types_mapper=pandas_type, date_as_object=False)


def answer(question: Question, schema: pa.Schema) -> pd.DataFrame:
    return frame_of(query(question), schema)


def common_schema(tables: Sequence[Delayed]) -> pa.Schema:
    try:
        return pa.unify_schemas(list(compute(*(table.schema for table in tables))),
                                promote_options="permissive")
    except (pa.ArrowTypeError, pa.ArrowInvalid) as error:
        raise QueryError(f"the shards' rows differ in type, so a column needs a CAST: {error}"
                         ) from None


def data_frame(shards: Sequence[Shard], text: str, parameters: Sequence[Any], best: bool
               ) -> dd.DataFrame:
    first = shards[0].snapshot()
    result = (first.best() if best else first).sql(text, *parameters)
    if not result.columns:
        raise UsageError("a sharded database takes only queries; write WITH in place of a view")
    keyed = _native.Sharding(first.program._native, len(shards)).keyed()
    if set(keyed).isdisjoint(result.predicates) and "varve_" not in text.lower():
        shards = shards[:1]  # Each would give the same rows.
    questions = [Question(shard, text, parameters, best) for shard in shards]
    frame: dd.DataFrame
    if all(result.types) and not re.search(r"\bunion\b", text, re.IGNORECASE):
        schema = result.to_reader(typing_rows=0).schema
        frame = dd.from_map(answer, questions, args=[schema],
                            meta=frame_of(schema.empty_table(), schema))
    else:  # Only the values tell the types, and all partitions must have the same.
        tables = persist(*map(delayed(query), questions))
        schema = common_schema(tables)
        frame = dd.from_delayed([delayed(frame_of)(table, schema) for table in tables],
                                meta=frame_of(schema.empty_table(), schema))
    return frame
