"""Tells how far long work has got."""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Progress(NamedTuple):
    stage: str
    """`waiting`, `reading`, `storing`, `reasoning`, `verifying` or `copying`."""
    detail: str
    """The file, or the time reached and the models found."""
    done: int
    """Bytes while reading or copying, else facts."""
    total: int
    """0 if unknown."""


Report = tuple[str, str, int, int] | None  # None ends a call.


class Bar:
    """A line on standard error, once a call has lasted a second."""

    def __init__(self) -> None:
        self.start: float | None = None
        self.bar: Any = None
        self.task = ("", 0)

    def __call__(self, report: Report) -> None:
        if report is None:
            self.start = None
            self.clear()
            return
        self.start = self.start or time.monotonic()
        if time.monotonic() - self.start >= 1:
            self.show(Progress(*report))

    def show(self, progress: Progress) -> None:
        from tqdm import tqdm

        from varve._native import printable

        if self.bar is None or (progress.stage, progress.total) != self.task:
            self.clear()
            self.task = progress.stage, progress.total
            self.bar = tqdm(desc=progress.stage.capitalize(), total=progress.total or None,
                            initial=progress.done, leave=False, unit_scale=True, mininterval=0,
                            miniters=0,
                            unit="B" if progress.stage in ("reading", "copying") else " facts")
        self.bar.set_postfix_str(printable(progress.detail).replace("\n", " "), refresh=False)
        self.bar.update(progress.done - self.bar.n)

    def clear(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar = None


def reporter(
    choice: bool | Callable[[Progress], object] | None
) -> Callable[[Report], object] | None:
    """With no choice, there is a bar on a terminal and in a notebook."""
    if callable(choice):
        tell = choice
        return lambda report: report and tell(Progress(*report))
    if choice is None:
        choice = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return Bar() if choice else None
