"""Runs the real program on a pseudo-terminal."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time

from harness import PATIENCE, VARVE

PROMPT = "varve> "
ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z@]")
UP, LEFT, BACKSPACE = "\x1b[A", "\x1b[D", "\x7f"
CTRL_C, CTRL_D, CTRL_R, CTRL_U = "\x03", "\x04", "\x12", "\x15"


class Terminal:
    def __init__(self, arguments, folder, variables, width):
        self.screen, device = os.openpty()
        self.resize(width)
        self.unread = b""
        self.process = subprocess.Popen(
            [VARVE, *arguments], cwd=folder, env=variables, stdin=device, stdout=device,
            stderr=device, start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))
        os.close(device)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self.screen)

    def resize(self, width):
        fcntl.ioctl(self.screen, termios.TIOCSWINSZ, struct.pack("4H", 24, width, 0, 0))

    def type(self, keys):
        os.write(self.screen, keys.encode())

    def read(self):
        assert select.select([self.screen], [], [], PATIENCE)[0], f"stuck at {self.unread!r}"
        try:
            more = os.read(self.screen, 1 << 16)
        except OSError:  # How Linux reports that the other side has closed.
            return False
        self.unread += more
        return bool(more)

    def shows(self, pattern):
        """Looks without waiting."""
        if select.select([self.screen], [], [], 0)[0]:
            self.read()
        return re.search(pattern, self.unread) is not None

    def expect(self, pattern):
        """Waits for a regular expression, and returns all that was shown up to its end."""
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(pattern.encode(), self.unread)):
            assert time.monotonic() < deadline, f"no {pattern!r} in {self.unread[-500:]!r}"
            assert self.read(), f"ended without {pattern!r}: {self.unread!r}"
        shown, self.unread = self.unread[:found.end()], self.unread[found.end():]
        return shown.decode().replace("\r\n", "\n")

    def enter(self, keys=""):
        """Ends a line, and returns what is shown between it and the next prompt."""
        self.type(keys + "\r")
        self.expect("\n")
        return self.expect(PROMPT).removesuffix(PROMPT)

    def finish(self):
        """Returns the exit status and the rest of the output."""
        while self.read():
            pass
        return self.process.wait(PATIENCE), self.unread.decode().replace("\r\n", "\n")
