"""The keywords that stand for the command line's options."""

import difflib
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, TypedDict

from varve import _native
from varve.errors import UsageError
from varve.functions import Function, function
from varve.progress import Progress, reporter

Path = str | os.PathLike[str]
MAX_LISTED = 100_000


class Settings(TypedDict, total=False):
    """How a database is opened."""

    memory: int | str
    """The budget, in bytes or such as `"256M"`. 1G by default."""
    threads: int
    """One for each core by default."""
    wait: bool
    """For another writer, instead of raising BusyError."""
    functions: Sequence[Callable[..., Any]]
    """For rules to call. See `varve.function`."""
    plugins: Sequence[Path]
    progress: bool | Callable[[Progress], object] | None
    max_listed: int
    """The most models of one entity that a query may list. 100,000 by default."""


class Bounds(TypedDict, total=False):
    """Past these, a run raises LimitError."""

    max_models: int
    max_steps: int
    max_facts: int
    timeout: float | timedelta


class Limits(Bounds, total=False):
    """How far a run goes."""

    until: datetime | int | str
    models: int
    """Pause once there are this many, in each entity."""
    wall_clock: float | timedelta
    """Move the clock of `horizon latest.` to the present, less this."""
    keep: timedelta | int | str
    """After the run, forget what lies further back than this, such as `"30d"`."""
    profile: bool


READING = frozenset(name for name in vars(_native.InputOptions) if not name.startswith("_"))


def check_names(given: Iterable[str], known: Collection[str], what: str = "an option") -> None:
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name, list(known), 1)
            hint = f"; did you mean `{near[0]}`?" if near else ""
            raise UsageError(f"`{name}` is not {what}{hint}")


def whole(name: str, number: object, least: int = 1, most: int = 2**63 - 1) -> int:
    if not isinstance(number, int) or not least <= number <= most:
        raise UsageError(f"{name} must be a whole number from {least} to {most}, not {number!r}")
    return number


def span(name: str, given: object, may_be_zero: bool = True) -> timedelta:
    """In whole milliseconds. A century is as good as for ever, and overflows no clock."""
    seconds = given.total_seconds() if isinstance(given, timedelta) else given
    if not isinstance(seconds, int | float) or not (seconds >= 0 if may_be_zero else seconds > 0):
        wanted = "a number of seconds, 0 or more" if may_be_zero else "a positive number of seconds"
        raise UsageError(f"{name} must be {wanted}, not {given!r}")
    return timedelta(milliseconds=math.ceil(min(seconds, 3e9) * 1000))


def bytes_in(size: int | str) -> int:
    if isinstance(size, str):
        match = re.fullmatch(r"(\d+(?:\.\d*)?) *([kmgt]?)(?:i?b)?", size.strip().lower())
        if match is None:
            raise UsageError(f"expected a size such as 256M or 2G, not `{size}`")
        size = int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))
    return whole("memory", size, least=4096)


def native_settings(settings: Settings) -> _native.Settings:
    check_names(settings, Settings.__annotations__)
    functions = [each if isinstance(each, Function) else function(each)
                 for each in settings.get("functions", ())]
    threads = whole("threads", settings["threads"], most=1024) if "threads" in settings else 0
    return _native.Settings(
        bytes_in(settings.get("memory", "1G")), threads, settings.get("wait", False), functions,
        list(settings.get("plugins", ())), reporter(settings.get("progress")),
        whole("max_listed", settings.get("max_listed", MAX_LISTED)))


def as_written(value: object) -> str:
    return value if isinstance(value, str) else _native.spell(value)


def native_limits(limits: Mapping[str, Any], program: _native.Program) -> _native.RunOptions:
    check_names(limits, Limits.__annotations__)
    options = _native.RunOptions()
    for name, value in limits.items():
        if value is None:
            continue
        if name == "until":
            options.until = program.parse_time(as_written(value))
        elif name == "keep":
            options.keep = program.parse_duration(as_written(value))
        elif name in ("timeout", "wall_clock"):
            setattr(options, name, span(name, value, may_be_zero=name == "wall_clock"))
        else:
            setattr(options, name, bool(value) if name == "profile" else whole(name, value))
    return options


def what_to_forget(before: object, keep: object, bounds: Bounds,
                   program: _native.Program) -> tuple[Any, Any]:
    check_names(bounds, Bounds.__annotations__)
    if (before is None) == (keep is None):
        raise UsageError("say what to forget: either `before` a time, or how long to `keep`")
    if keep is None:
        return program.parse_time(as_written(before)), None
    return None, program.parse_duration(as_written(keep))


def native_reading(reading: Mapping[str, Any]) -> _native.InputOptions:
    check_names(reading, READING)
    options = _native.InputOptions()
    for name, value in reading.items():
        if value is None:
            continue
        if isinstance(value, Mapping):
            value = [f"{column}={field}" for column, field in value.items()]
        elif isinstance(value, os.PathLike):
            value = os.fsencode(value)
        elif name == "on_error":
            value = _native.OnError.__members__.get(value, value)
        elif name == "max_ahead":
            value = span(name, value)
        elif isinstance(value, str) and isinstance(getattr(options, name), list):
            value = value.split(",") if name == "columns" else [value]
        try:
            setattr(options, name, value)
        except TypeError:
            raise UsageError(f"{reading[name]!r} is no value for the option {name}") from None
    return options
