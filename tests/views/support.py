"""Stories and files for the tests of views."""

from functools import cache

from click.testing import CliRunner

import ftmdsl
from ftmdsl.cli import main
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.views.playback import Playback, begin
from tests.support import RULES

HARDENED = RULES / "hardened" / "parity_hardened.ftr"
INCREMENT = RULES / "classics" / "increment.ftr"
COUNTER = RULES / "classics" / "counter.ftr"

HOSTILE = r"""
machine hostile
state:
    Mood: {"</script><script>window.pwned=1</script>", "$\\nonsense{$"}
cell:
    # </script><script>window.pwned=1</script>
    Sym: {"</script>", "$x$", "$\\nonsense{$", "<b>x", "{{data}}", "<!--", "&amp;", "\u0007", "漢"}
rule Main:
    Mood <- "$\\nonsense{$"
    if c.Sym == "</script>": halt  # <img src=x onerror="window.pwned=1">
    move 1
"""
HOSTILE_INPUT = "$x$ $\\nonsense{$ <b>x {{data}} <!-- &amp; \u0007 漢"

# In the first sweep, the head is on this cell for the first time after so many steps.
ISLAND_CELL, ISLAND_STEP = 905, 3005


@cache
def hardened():
    return ftmdsl.load(HARDENED)


def story_of(machine, input, steps, *faults):
    bursts = tuple(Burst("random", "anywhere", (fault,)) for fault in faults)
    return Playback(begin(*machine.for_faults(input)), bursts, steps, "a test")


def repair_story(steps=60_000, info="0"):
    """A fault spoils one cell's address and its data, and the next zig finds it."""
    fault = Fault(ISLAND_STEP, {}, {"Addr": 7, "Info.Bit": info}, None)
    return story_of(hardened(), "10", steps, fault)


def view(*arguments):
    """In this process, which saves importing matplotlib each time."""
    result = CliRunner().invoke(main, ["view", *map(str, arguments)], catch_exceptions=False)
    assert "ftmdsl has a bug" not in result.stderr, result.stderr
    return result
