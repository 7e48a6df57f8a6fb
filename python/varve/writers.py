"""How the Database objects of one process share a folder's write lock.

A cell that is run again makes a new object while the old one is alive, and perhaps referred to by
a traceback or an earlier output for good. So an object that is between two changes hands the lock
over to any other that needs it, and takes it back for its own next change.
"""

import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from varve import _native
from varve.errors import BusyError
from varve.values import Fact

guard = threading.RLock()  # Of `slots`, and of each slot's writer while it is idle.
slots: "weakref.WeakSet[WriterSlot]" = weakref.WeakSet()


def begin_afresh() -> None:
    """The writers that a forked process inherits are not its own to close."""
    global guard, slots
    guard, slots = threading.RLock(), weakref.WeakSet()


os.register_at_fork(after_in_child=begin_afresh)


def free(folder: str) -> list["WriterSlot"]:
    """Closes the folder's idle writers, and gives the slots that are in a change.

    Those that follow files are left out, since they make way by themselves.
    """
    place = os.path.realpath(folder)
    with guard:
        found = [slot for slot in slots if slot.place == place]
        for slot in found:
            if slot.thread is None:
                slot.close()
        return [slot for slot in found if slot.thread is not None and not slot.is_following]


class WriterSlot:
    """A Database's writer, while it has one. Its owner makes one change at a time."""

    def __init__(self, folder: str | None, settings: _native.Settings, waits: bool) -> None:
        self.folder, self.settings, self.waits = folder, settings, waits
        self.place = None if folder is None else os.path.realpath(folder)
        self.writer: _native.Writer | None = None
        self.process = os.getpid()
        self.thread: int | None = None
        """The one that is making a change."""
        self.is_following = False
        self.watches: list[tuple[list[str], Callable[[Fact, bool], None]]] = []
        """Each new writer gets them."""

    def is_inherited(self) -> bool:
        """Whether its writer belongs to a process that this one was forked from."""
        return self.writer is not None and self.process != os.getpid()

    def create(self, program: _native.Program) -> None:
        if self.folder is None:
            self.writer = _native.Writer.temporary(program, self.settings)
            return
        self.writer = _native.Writer.create(self.folder, program, self.settings)
        with guard:
            slots.add(self)

    @contextmanager
    def changing(self, follows: bool = False) -> Iterator[_native.Writer]:
        with guard:
            if self.writer is None:
                self.make_way()
            self.thread, self.is_following = threading.get_ident(), follows
        try:
            yield self.writer or self.open()
        finally:
            with guard:
                self.thread = None
                if any(slot.place == self.place and slot.thread is not None
                       and not slot.is_following for slot in slots):
                    self.close()  # That one waits for it.

    def make_way(self) -> None:
        assert self.folder is not None
        for other in free(self.folder):
            if other.thread == threading.get_ident():
                raise BusyError(f"{self.folder} is in the middle of the change that has called "
                                "this callback")
            if not self.waits:
                raise BusyError(f"another thread is changing {self.folder} through another "
                                "Database object; `wait=True` waits for it")
        slots.add(self)

    def open(self) -> _native.Writer:
        assert self.folder is not None
        self.writer, self.process = _native.Writer.open(self.folder, self.settings), os.getpid()
        try:
            for predicates, callback in self.watches:
                self.writer.watch(predicates, callback)
        except BaseException:
            self.close()
            raise
        return self.writer

    def close(self) -> None:
        with guard:
            if self.writer is not None and not self.is_inherited():
                self.writer.close()
            self.writer = None
