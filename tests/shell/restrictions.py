"""Ways to start the program as if on a poorer system. Each is a `preexec_fn`."""

import ctypes
import errno
import os
import platform
import struct

LIBC = ctypes.CDLL(None, use_errno=True)
# The numbers of link and linkat.
LINK_CALLS = {"x86_64": (86, 265), "aarch64": (37,)}.get(platform.machine())


def prctl(*arguments):
    padded = (*arguments, 0, 0, 0, 0)[:5]
    if LIBC.prctl(*map(ctypes.c_ulong, padded)) != 0:
        raise OSError(ctypes.get_errno(), "prctl")


def obey_permissions():
    """Gives up root's right to write where a file's mode forbids it."""
    drop_capability, override_permissions = 24, 1
    if os.geteuid() == 0:
        prctl(drop_capability, override_permissions)


def refuse_links():
    """Hard links fail with EPERM, as on FAT. This installs a seccomp filter."""
    load, jump_if_equal, answer = 0x20, 0x15, 0x06
    allow, fail = 0x7FFF0000, 0x00050000 | errno.EPERM
    steps = [(load, 0, 0, 0)]
    for call in LINK_CALLS:
        steps += [(jump_if_equal, 0, 1, call), (answer, 0, 0, fail)]
    steps.append((answer, 0, 0, allow))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
    no_new_privileges, set_seccomp, by_filter = 38, 22, 2
    prctl(no_new_privileges, 1)
    prctl(set_seccomp, by_filter, ctypes.addressof(program))
