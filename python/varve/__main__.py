"""The `varve` command, with the formats that the package reads."""

import gc
import os
import sys
from collections.abc import Callable
from functools import partial

from varve import _native
from varve.paths import tables_at

# pyarrow imports these if it can. Local files need none, and they would triple its time to start.
UNNEEDED = ("numpy", "cloudpickle", "pyarrow._azurefs", "pyarrow._gcsfs", "pyarrow._hdfs",
            "pyarrow._s3fs")


def main() -> int:
    for module in UNNEEDED:
        sys.modules.setdefault(module, None)  # type: ignore[arg-type]
    gc.disable()

    def find(file: bytes, predicate: str,
             options: _native.InputOptions) -> list[tuple[bytes, Callable[..., object]]]:
        return [(os.fsencode(table.name), partial(table.read, threads=True))
                for table in tables_at(os.fsdecode(file), predicate, options)]

    status = _native.run_command([os.fsencode(word) for word in sys.argv[1:]], find)
    gc.freeze()  # Or Python would still search all modules for garbage as it ends.
    return status


if __name__ == "__main__":
    sys.exit(main())
