"""The ways to a sharded database."""

import os
import shutil
from pathlib import Path
from typing import Unpack

from varve import _native, options
from varve.dask.database import ShardedDatabase
from varve.dask.layout import FILE, Layout, shard_folder, sync
from varve.errors import DatabaseError, UsageError
from varve.opening import create as create_one
from varve.options import Settings, whole
from varve.program import Program, checked


def create(folder: options.Path, program: Program | options.Path, shards: int, *,
           exist_ok: bool = False, **settings: Unpack[Settings]) -> ShardedDatabase:
    """Makes that many empty databases in the folder, which must not exist or be empty.

    Their number is final. A program with a rule that crosses entities raises ProgramError. The
    settings hold for each task, which has one thread unless they say otherwise. `exist_ok` is as
    for `varve.create`.
    """
    program, settings = checked(program, settings)
    _native.Sharding(program._native, whole("shards", shards, most=100_000))
    target = Path(folder).expanduser().resolve()
    if (target / FILE).is_file():
        if not exist_ok:
            raise DatabaseError(f"{target}: is a database already; `exist_ok=True` keeps its facts "
                                "and gives it this program")
        return reopen(ShardedDatabase(target, settings), program, shards)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise DatabaseError(f"{target}: exists and is not an empty folder")
    site = target.with_name(f".{target.name}.{os.getpid()}.unfinished")
    try:
        with create_one(shard_folder(site, 0), program, **settings) as first:
            for number in range(1, shards):
                first.backup(shard_folder(site, number))
        Layout(shards, program.partition).write(site, is_run=True)
        site.rename(target)
        sync(target.parent)
    except OSError as error:
        raise DatabaseError(f"{target}: {error.strerror}") from error
    finally:
        shutil.rmtree(site, ignore_errors=True)
    return ShardedDatabase(target, settings)


def reopen(database: ShardedDatabase, program: Program, shards: int) -> ShardedDatabase:
    if database.shards != shards:
        raise UsageError(f"{database.folder} has {database.shards} shards, and that cannot change")
    if not database.program._reads_as(program):
        database.replace_program(program)
    return database


def open(folder: options.Path, **settings: Unpack[Settings]) -> ShardedDatabase:
    """To run it, give the program's `functions` again. Dask sends them to the workers."""
    return ShardedDatabase(folder, settings)
