"""Varve, a persistent deductive database for event logs.

    db = varve.create("air", "flights.vl")
    db.load(flight="2001.parquet")
    db.sql("SELECT * FROM meltdown WHERE origin = ?", "SFO").to_pandas()

`varve.dask` spreads a database over many machines.
"""

from varve._native import VERSION as __version__
from varve.database import Database
from varve.display import Explanation, PatternVerdict, Text
from varve.errors import (
    BusyError, DatabaseError, DataError, Error, EvaluationError, IncompleteError, InternalError,
    InterruptError, LimitError, ProgramError, QueryError, UsageError, VarveWarning,
)
from varve.functions import Function, function
from varve.life import Life, LifeCell
from varve.models import Model
from varve.opening import create, migrate, open, solve, suggest
from varve.program import Declaration, Program
from varve.progress import Progress
from varve.reading import Snapshot
from varve.reports import (
    Change, Entities, Erasure, FactChange, Forgetting, Index, ProgramChange, Remembered, Rows,
    RuleCost, Run, Status,
)
from varve.result import Result
from varve.sources import Source
from varve.values import Fact, HostValue, Term

__all__ = [
    "__version__", "create", "open", "solve", "suggest", "migrate", "function",
    "Database", "Snapshot", "Model", "Result", "Program", "Declaration", "Source", "Function",
    "Fact", "Term", "HostValue", "Explanation", "Text", "Progress", "Life", "LifeCell",
    "Change", "Rows", "Run", "RuleCost", "Entities", "Status", "Index", "ProgramChange",
    "FactChange", "Forgetting", "Remembered", "Erasure", "PatternVerdict",
    "Error", "ProgramError", "DataError", "QueryError", "EvaluationError", "DatabaseError",
    "BusyError", "UsageError", "LimitError", "InterruptError", "InternalError", "IncompleteError",
    "VarveWarning",
]
