"""Python functions that rules can call."""

import inspect
import typing
from collections import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from types import NoneType, UnionType
from typing import Any

from varve.errors import UsageError

SIMPLE = {int: "int", float: "float", bool: "bool", str: "text", datetime: "time",
          timedelta: "duration"}


@dataclass(frozen=True)
class Function:
    """A function with its name and types in the rule language. See `function`."""

    call: Callable[..., Any]
    name: str
    parameters: Sequence[str]
    result: str
    version: int

    def __call__(self, *arguments: Any) -> Any:
        return self.call(*arguments)


def type_for(annotation: object) -> str | None:
    if isinstance(annotation, type) and annotation in SIMPLE:
        return SIMPLE[annotation]
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    parts = [type_for(part) for part in arguments if part is not NoneType]
    if not parts or None in parts:
        return None
    if origin in (typing.Union, UnionType):
        return f"{parts[0]}?" if len(parts) == 1 else None
    if origin in (list, abc.Sequence):
        return f"list<{parts[0]}>"
    if origin in (set, frozenset, abc.Set):
        return f"set<{parts[0]}>"
    return f"({', '.join(map(str, parts))})" if origin is tuple and len(parts) > 1 else None


def function(call: Callable[..., Any], *, name: str | None = None,
             parameters: Sequence[str] | None = None, result: str | None = None,
             version: int = 1) -> Function:
    """Describes a function for `functions=`, where its own name and annotations do not do.

    Types are spelled as in a program. The function must be pure, since the engine may call it any
    number of times. A database records `version`: raise it when the results change.
    """
    name = name or getattr(call, "__name__", "")
    if not name or not name.isidentifier():
        raise UsageError(f"{call!r} has no name for rules; use varve.function(f, name=...)")

    def annotated(what: str, annotation: object) -> str:
        if (spelling := type_for(annotation)) is None:
            raise UsageError(
                f"function {name}: {what} has no type that rules know. Annotate it with int, "
                "float, bool, str, datetime, timedelta, or a list, set, tuple or optional of them; "
                "or spell the types with varve.function(f, parameters=[...], result=...)")
        return spelling

    if parameters is None or result is None:
        try:
            signature = inspect.signature(call, eval_str=True)
        except ValueError:  # A built-in function may have none.
            signature = inspect.signature(lambda *arguments: None)
        if parameters is None:
            parameters = [annotated(f"parameter {each.name}", each.annotation)
                          for each in signature.parameters.values()
                          if each.kind is not each.KEYWORD_ONLY]
        result = result or annotated("the result", signature.return_annotation)
    return Function(call, name, tuple(parameters), result, version)
