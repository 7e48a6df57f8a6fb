"""Has Dask bring each shard its messages."""

from collections.abc import Sequence

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
from dask.base import persist
from dask.delayed import Delayed, delayed

from varve.dask.messages import Messages
from varve.errors import InternalError

# Of a sender and a shard. Up to here, a task for each pair costs less than the copies, the files
# and the barrier of Dask's shuffle of data frames.
MOST_PAIRS = 512


def addressed_to(shard: int, messages: Messages) -> list[bytes]:
    return messages.get(shard, [])


def as_frame(messages: Messages) -> pd.DataFrame:
    contents = pa.array([each for some in messages.values() for each in some], pa.large_binary())
    shards = [shard for shard, some in messages.items() for _ in some]
    return pd.DataFrame({
        "shard": pd.Series(shards, dtype="int64"),
        "message": pd.arrays.ArrowExtensionArray(contents),
    })


def out_of_frame(shard: int, frame: pd.DataFrame) -> list[bytes]:
    if (frame.index != shard).any():
        raise InternalError(f"the shuffle has brought shard {shard} the rows of another")
    return list(frame["message"])


def shuffled(senders: Sequence[Delayed], shards: int) -> list[list[Delayed]]:
    """Each sender gives Messages. Each shard gets some lists of messages."""
    if len(senders) * shards <= MOST_PAIRS:
        # Begun at once. If they were still queued when the shards' tasks come, Dask would take
        # their workers for busy, and give the others too many of those.
        parts: list[list[Delayed]] = persist([
            [delayed(addressed_to)(shard, sender) for sender in senders]
            for shard in range(shards)])[0]
        return parts
    frame = dd.from_delayed(list(map(delayed(as_frame), senders)), meta=as_frame({}),
                            verify_meta=False)
    frames = frame.set_index("shard", divisions=list(range(shards + 1))).to_delayed()
    assert len(frames) == shards
    return [[delayed(out_of_frame)(shard, each)] for shard, each in enumerate(frames)]
