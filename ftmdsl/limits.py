"""The sizes past which input is refused. docs/limits.md lists them for users."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

FILE_BYTES = 64 * 2**20
BRACKET_DEPTH = 100
# CPython refuses 100 nested blocks, and the simulator needs a few of its own.
BLOCK_DEPTH = 80
EXPRESSION_DEPTH = 2_000
CALL_DEPTH = 200
FIELDS = 10_000
UNROLLED_SIZE = 500_000
# -2**63 is kept out, so that negation cannot overflow and C has a value left for `empty`.
LARGEST_INTEGER = 2**63 - 1
FULL_TABLE_PAIRS = 65_536
FORCED_TABLE_PAIRS = 2**20
BLOCK_CODE_CELLS = 2**24
# In the circuit from which the universal variant's program is made, before unused ones are dropped.
CIRCUIT_GATES = 500_000
# Cells times the fields of a cell.
TAPE_VALUES = 2**28
# `ftmdsl run` reads a longer tape only where it prints it.
LISTED_CELLS = 2**16
REPORTED_ERRORS = 20
LONGEST_BURST = 100_000
# Python's process pool can wait on no more workers than this under Windows.
MOST_JOBS = 61 if sys.platform == "win32" else 1024


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Let a recursive walk reach the bottom of the deepest program that the limits allow."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 20 * EXPRESSION_DEPTH))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
