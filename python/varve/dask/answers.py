"""The shards' rows as one Dask DataFrame."""

import re
from collections.abc import Sequence
from typing import Any

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from dask.base import compute, persist
from dask.delayed import delayed

from varve.dask.shard import Shard, query
from varve.errors import QueryError, UsageError


def pandas_type(arrow: pa.DataType) -> Any:
    """One that suits every partition, whether or not it has nulls, and that Dask leaves alone."""
    if pa.types.is_nested(arrow) or arrow in (pa.null(), pa.large_binary()):
        return pd.ArrowDtype(arrow)
    return {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype(),
            pa.large_string(): pd.StringDtype("pyarrow")}.get(arrow)


def frame_of(table: pa.Table, schema: pa.Schema) -> pd.DataFrame:
    return table.cast(schema).to_pandas(types_mapper=pandas_type, date_as_object=False)


def data_frame(shards: Sequence[Shard], keyed: Sequence[str], text: str, parameters: Sequence[Any],
               best: bool) -> dd.DataFrame:
    first = shards[0].snapshot()
    result = (first.best() if best else first).sql(text, *parameters)
    if not result.columns:
        raise UsageError("a sharded database takes only queries; write WITH in place of a view")
    if set(keyed).isdisjoint(result.predicates) and "varve_" not in text.lower():
        shards = shards[:1]  # Each would give the same rows.
    tables = [delayed(query)(shard, text, delayed(parameters, traverse=False), best)
              for shard in shards]
    if all(result.types) and not re.search(r"\bunion\b", text, re.IGNORECASE):
        schema = result.to_reader(typing_rows=0).schema
    else:  # Only the values tell the types, and all partitions must have the same.
        tables = list(persist(*tables))
        try:
            schema = pa.unify_schemas(list(compute(*(table.schema for table in tables))),
                                      promote_options="permissive")
        except (pa.ArrowTypeError, pa.ArrowInvalid) as error:
            raise QueryError(f"the shards' rows differ in type, so a column needs a CAST: {error}"
                             ) from None
    frame: dd.DataFrame = dd.from_delayed([delayed(frame_of)(table, schema) for table in tables],
                                          meta=frame_of(schema.empty_table(), schema))
    return frame
