"""Takes parts out of a copy of the rules, to show that campaigns notice and that each is needed.

The tests run the quick ones. For them all: python -m tests.tolerant.removals [TRIALS [NAME...]]
"""

import os
import sys
from typing import NamedTuple

from ftmdsl.faults.campaign.run import run_campaign
from ftmdsl.faults.campaign.trials import Plan
from tests.faults.support import edited, hardened


class Removal(NamedTuple):
    edits: list[tuple[str, str, str]]  # file, old text, new text
    focus: dict  # narrows the campaign to the adversaries and aims that find it soonest


IN_RECOVERY = {"aims": ("recovery",)}
CLEAR_TALLIES = "    Rec.Trail <- 0\n    ClearCounts\n"
REMOVALS = {
    "clearing the counts between the rounds": Removal(
        [
            ("plan", "    if at_pass_end: ClearCounts\n", ""),
        ],
        {"adversaries": ("rig",), **IN_RECOVERY},
    ),
    "the nearest centre": Removal(
        [
            (
                "locate",
                "Rec.Phase < E // 2",
                "Rec.Phase < (8 if c.Sw != empty and dir(c.Sw) < 0 else 2) * E // 10",
            ),
        ],
        {},
    ),
    "mopping on when Calculate finds no case": Removal(
        [
            (
                "plan",
                "def plan_confirmed = ",
                "def plan_confirmed = false if Rec.Sw == Plan1"
                " and Rec.Delta.Case in {NoCase, AllBlank} else ",
            )
        ],
        IN_RECOVERY,
    ),
    "blanking R when it holds no evidence": Removal(
        [("correction", "without_front(AllBlank, 0)", "without_front(NoCase, 0)")],
        {"adversaries": ("squat",), **IN_RECOVERY},
    ),
    "counting a lone sweep as finished": Removal(
        [("correction", "sweep + 1, drift, drift)", "sweep, drift, drift)")],
        {"adversaries": ("stealth",), "aims": ("turn",)},
    ),
    "clearing the tallies after the seed": Removal(
        [
            ("mark", CLEAR_TALLIES, ""),
            ("recovery", "rule Alarm:\n", "rule Alarm:\n" + CLEAR_TALLIES),
        ],
        {"adversaries": ("sly", "forge")},
    ),
    "following the trail": Removal(
        [("mark", "sign(Rec.Addr - c.Rec.Addr)", "0")],
        IN_RECOVERY,
    ),
    "zigging": Removal(
        [("m1", "if home(Zig) or not ends_stride(Addr, dir(Sw), Stride):", "if true:")],
        {"adversaries": ("sly", "forge")},
    ),
    "separate registers for recovery": Removal(
        [
            (
                "recovery",
                "rule Recover:\n",
                "rule Recover:\n    for k in 1..Copies:\n"
                "        Info[k] <- blank_symbol; State[k] <- start_state\n",
            )
        ],
        {"adversaries": ("stealth",), "aims": ("code", "zig")},
    ),
    "filling blank cells": Removal(
        [
            (
                "plan",
                "def planned:",
                "def planned = c.Core if blank and is_outer(all) else all\ndef all:",
            )
        ],
        {"adversaries": ("forge", "sly", "glide", "squat"), **IN_RECOVERY},
    ),
    "Plan 2": Removal(
        [("plan", "Rec.Sw != Plan2 or c.Rec.Core == planned", "true")],
        IN_RECOVERY,
    ),
    "the seed's range check": Removal(
        [("passes", "return seed_in_range", "return true")],
        {"adversaries": ("sly",)},
    ),
    "the second majority after transfer": Removal(
        [
            (
                "transfer",
                "if not in_base(Addr): c.State",
                "if Sw == Arrive and not in_base(Addr): c.State",
            )
        ],
        {},
    ),
}
# The others break too few trials for a test to wait for.
QUICK = list(REMOVALS)[:10]


def without(name):
    """A campaign against the hardened shuttle, with that part removed."""
    target = hardened()
    for file, old, new in REMOVALS[name].edits:
        target = edited(target, f"m1/{file}.ftr", old, new)
    return Plan(target, **REMOVALS[name].focus)


def main(trials="1000", *names):
    for name in names or REMOVALS:
        tally = run_campaign(without(name), range(int(trials)), os.cpu_count())
        first = tally.first_failure and f", first in trial {tally.first_failure.trial}"
        print(f"{name}: {tally.failures.total()} of {tally.trials}{first or ''}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
