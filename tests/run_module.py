"""Runs one module of tests for ctest, and tells it by the exit status if any was skipped."""

import sys
import unittest

SKIPPED = 77

if __name__ == "__main__":  # Dask's worker processes import it again.
    result = unittest.main(module=None, exit=False).result
    for test, reason in result.skipped:
        print(f"skipped {test}: {reason}")
    if not result.wasSuccessful() or result.testsRun + len(result.skipped) == 0:
        sys.exit(1)
    sys.exit(SKIPPED if result.skipped else 0)
