"""One exception for each kind of failure. Their texts are the library's, with Python's names."""

import os
import sys
import warnings
from types import FrameType

from varve.wording import in_python


class Error(Exception):
    """Any failure of Varve. The database can still be used afterwards."""


class ProgramError(Error):
    """The rules do not compile, or cannot be sharded."""


class DataError(Error):
    """A row or fact cannot be read. Nothing was stored."""


class QueryError(Error):
    """Bad SQL, or a question that the database cannot answer yet."""


class EvaluationError(Error):
    """A rule divided by zero, or a function raised. Earlier time points are kept."""


class DatabaseError(Error):
    """Not a database, damaged, newer than this package, or an I/O error."""


class BusyError(Error):
    """Another writer holds the database."""


class UsageError(Error, ValueError):
    """Arguments that make no sense."""


class LimitError(Error):
    """A stated limit was reached. A run keeps its work."""


class InterruptError(Error):
    """Stopped by `Database.interrupt`. Ctrl-C raises KeyboardInterrupt instead."""


class InternalError(Error):
    """A fault in Varve. Nothing was committed after it showed."""


class IncompleteError(Error):
    """A change of a sharded database was cut off, and has to be repeated."""


class VarveWarning(UserWarning):
    """An answer may mislead, or a rule is hardly what was meant."""


# In the order of varve::Error::Kind.
BY_KIND = (ProgramError, DataError, QueryError, EvaluationError, DatabaseError, BusyError,
           UsageError, LimitError, InterruptError, InternalError)


def exception_for(kind: int, message: str, cause: BaseException | None) -> Error:
    """`cause` is what a callback has raised. The message then has its text."""
    if BY_KIND[kind] in (ProgramError, EvaluationError):
        return BY_KIND[kind](message)  # These quote rules at length, and name no option.
    quoted = "" if cause is None or isinstance(cause, Error) else str(cause)
    # The package's own readers also serve the command, so they name its flags.
    while isinstance(cause, Error):
        cause.args = (in_python(str(cause)),)
        cause = cause.__cause__
    return BY_KIND[kind](in_python(message, quoted))


def warn(message: str, *, verbatim: bool = False) -> None:
    """Blames the nearest caller outside the package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message if verbatim else in_python(message), VarveWarning, stacklevel=level)
