"""The engine's C, which is in `c/`: compiling it, and the structures that Python shares with it."""

import ctypes
import enum
from ctypes import c_bool, c_char_p, c_int32, c_int64, c_uint32, c_void_p
from functools import cache
from typing import NamedTuple

from ftmdsl.engine.native.toolchain import load_library
from ftmdsl.locations import PACKAGE

# Each uses only those before it.
_FILES = "machine heap memo leaves tape accounts plain leaps collect survey blocks runs"
MOST_GROUPS = 8
MOST_MARKS = 64


class Status(enum.IntEnum):
    """How a call into C ended."""

    DONE = 0
    STOPPED = 1  # by a halt or a trap
    CHANGED = 2  # a watched field
    PAUSED = 3  # so that Python can see Ctrl-C
    NEEDS_ROOM = 4
    TOO_FAR = 5  # the head, from cell 0
    HEAP_FULL = 6
    NO_MEMORY = 7


class Tuning(NamedTuple):
    """These decide speed and memory, and never a result. Tests shrink them, to take rare paths."""

    leaf_cells: int  # in the widest leaf; at least 2, so that no leaf is empty
    window_cells: int  # on which a resting run makes plain steps; at least 8 leaves
    stake: int  # the work that a new memo may lose on leaps, in the time of plain steps
    rest_steps: int = 2**20
    # The heap's size at first, when it is full of crossings, and when tapes alone fill it.
    first_bytes: int = 2**15
    usual_bytes: int = 2**27
    most_bytes: int = 2**29  # the index has no room for the numbers of a heap of 2**30
    slice_nanoseconds: int = 50_000_000

    @classmethod
    def usual(cls, cell_size: int, code_cells: int) -> "Tuning":
        """A long block code has many different leaves, so it needs longer to learn."""
        leaf_cells = 32 if code_cells > 64 else 8
        window_cells = max(2**22 // cell_size, 32 * leaf_cells)
        return cls(leaf_cells, window_cells, stake=2**17 + 2**11 * code_cells)


class Description(ctypes.Structure):
    """`Machine` in machine.c."""

    _fields_ = (
        ("table", c_char_p),
        ("rules", c_void_p),
        ("blank", c_char_p),
        ("cell_size", c_int64),
        ("state_size", c_int64),
        ("code_cells", c_int64),
        ("groups", c_int64),
        ("group_start", c_int64 * (MOST_GROUPS + 1)),
        ("reached", c_void_p),
        ("branches", c_int64),
    )


class Configuration(ctypes.Structure):
    """`Run` in memo.c, but for its last member, whose size depends on the machine."""

    _fields_ = (
        ("steps", c_int64),
        ("head", c_int64),
        ("lap", c_int64),
        ("state_and_tape", c_uint32 * (MOST_GROUPS + 3)),
        ("level", c_int32),
        ("has_window", c_bool),
    )


class Column(ctypes.Structure):
    """`Field` in survey.c, which starts with the `Column` of leaves.c."""

    _fields_ = (("offset", c_int64), ("size", c_int64), ("numbers", c_char_p))


class Written(ctypes.Structure):
    """As in survey.c."""

    _fields_ = (("start", c_int64), ("stop", c_int64), ("count", c_int64))


class Marks(ctypes.Structure):
    """As in runs.c, but with the three numbers of each mark in one row."""

    _fields_ = (("length", c_int64), ("numbers", c_int64 * (3 * MOST_MARKS)))


def c_source() -> str:
    folder = PACKAGE / "engine" / "native" / "c"
    return "\n".join(
        f'#line 1 "{name}.c"\n' + (folder / f"{name}.c").read_text(encoding="utf-8")
        for name in _FILES.split()
    )


@cache
def library() -> ctypes.CDLL:
    """One for all machines. May raise NoCompiler."""
    return declared(load_library(c_source()))


def declared(compiled: ctypes.CDLL) -> ctypes.CDLL:
    """The library, with the types of its functions."""
    pointer, number, status = c_void_p, c_int64, ctypes.c_int
    signatures = {
        "open": (pointer, [pointer, pointer, pointer, pointer]),
        "close": (None, [pointer]),
        "make_room": (status, [pointer, pointer, number]),
        # The rest take a memo and a run, and then more.
        "close_window": (None, [pointer, pointer]),
        "write": (status, [pointer, pointer, number, number, pointer]),
        "read": (None, [pointer, pointer, number, number, number, pointer, pointer]),
        "gather": (None, [pointer, pointer, pointer, number, pointer, pointer]),
        "fault": (status, [pointer, pointer, pointer, pointer, number]),
        "advance": (status, [pointer, pointer, number, number]),
        "advance_counting": (status, [pointer, pointer, number, pointer, pointer, pointer]),
        "find_block": (None, [pointer, pointer, number, number, pointer]),
        "repeat_block": (status, [pointer, pointer, number, number, number]),
        "extent": (None, [pointer, pointer, pointer]),
        "written": (status, [pointer, pointer, pointer, pointer]),
        "repetition": (status, [pointer, pointer, pointer, number, number, pointer]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(compiled, f"ftmdsl_{name}")
        function.restype, function.argtypes = result, arguments
    return compiled
