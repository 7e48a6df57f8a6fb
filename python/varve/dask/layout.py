"""The folder of a sharded database: ordinary databases, and one file that holds them together."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from varve import _native
from varve.errors import BusyError, DatabaseError, IncompleteError

FORMAT = 2
FILE = "SHARDS.json"


@dataclass(frozen=True)
class Layout:
    shards: int
    key: dict[str, str]
    hash: str = _native.SHARD_HASH
    format: int = FORMAT
    version: int = 0
    """Grows before any shard is changed, so that a task can tell that it is out of date."""
    change: str = ""
    """A change that may have reached only some shards, in words."""
    fingerprint: str = ""
    """Of that change's contents, by which its repetition is known."""
    is_run: bool = False
    left_out: int = 0
    """The impossible and the unfinished entities."""
    most_doubtful: int = 0
    """The shard with the most entities that have several models."""
    until: str = ""
    """The latest time that a run's `until` or `wall_clock` has given, as a program writes it."""

    @staticmethod
    def read(folder: Path) -> "Layout":
        try:
            fields = json.loads((folder / FILE).read_text(encoding="utf-8"))
            if fields["format"] != FORMAT or fields["hash"] != _native.SHARD_HASH:
                raise DatabaseError(
                    f"{folder}: its shards have format {fields['format']} and the hash "
                    f"{fields['hash']}, but this release knows {FORMAT} and "
                    f"{_native.SHARD_HASH}")
            return Layout(**fields)
        except (FileNotFoundError, NotADirectoryError):
            raise DatabaseError(
                f"{folder}: not a sharded database; varve.dask.create makes one") from None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DatabaseError(f"{folder / FILE}: damaged or unreadable: {error}") from error

    def write(self, folder: Path, **changes: Any) -> "Layout":
        """Stores the next version, whole and durably."""
        layout = replace(self, version=self.version + 1, **changes)
        draft = folder / f"{FILE}.new"
        with draft.open("w", encoding="utf-8") as file:
            file.write(json.dumps(asdict(layout), indent=2) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(folder / FILE)
        sync(folder)
        return layout

    def require_whole(self, folder: Path, unless_repeated_by: str = "") -> None:
        if self.change and self.fingerprint != unless_repeated_by:
            raise IncompleteError(
                f"{folder}: {self.change} is incomplete: it is under way or was cut off, so only "
                "some shards may have it. Repeat it, or keep what is there with "
                "accept_incomplete()")


def sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def shard_folder(folder: Path, number: int) -> Path:
    return folder / f"shard-{number:05}"


@contextmanager
def locked(folder: Path, wait: bool) -> Iterator[Layout]:
    """For the one client that changes the shards."""
    with (folder / "LOCK").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise BusyError(f"{folder} is being written by another client; wait=True waits for it"
                            ) from None
        try:
            yield Layout.read(folder)
        finally:
            fcntl.flock(file, fcntl.LOCK_UN)  # A forked worker may have the descriptor too.
