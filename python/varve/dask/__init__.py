"""A database in shards, which Dask loads, runs and queries on any number of machines.

    db = varve.dask.create("/shared/pallets", "pallets.vl", shards=64)
    db.load(scan="/shared/scans/*.parquet")
    db.sql("SELECT * FROM possible.warmed").groupby("place").size().compute()

The work goes to Dask's current scheduler. All workers must see the folder and the input files under
the same paths.
"""

from varve.dask.database import ShardedDatabase
from varve.dask.opening import create, open

__all__ = ["ShardedDatabase", "create", "open"]
