"""The `varve` command, with the formats that pyarrow reads."""

import gc
import os
import sys
from collections.abc import Callable
from functools import partial

from varve import _native
from varve.tables import table_at


def main() -> int:
    # pyarrow does without NumPy, whose import would take longer than its own.
    sys.modules.setdefault("numpy", None)  # type: ignore[arg-type]
    gc.disable()

    def find(file: bytes) -> Callable[..., object] | None:
        table = table_at(os.fsdecode(file))
        return None if table is None else partial(table.read, threads=True)

    return _native.run_command([os.fsencode(word) for word in sys.argv[1:]], find)


if __name__ == "__main__":
    sys.exit(main())
