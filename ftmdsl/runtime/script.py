"""The simulator as a command."""

from __future__ import annotations

import argparse
import json
import signal
import sys
from typing import Any

from ftmdsl.runtime.interface import Trap, by_name
from ftmdsl.runtime.simulation import Simulation, TapeFull
from ftmdsl.runtime.tape_text import report_lines, tape_report


def run_script(
    transition: Any, start: Any, blank: Any, track: Any, load: Any, most_cells: int
) -> int:
    """`load` turns the text of an input into cells."""
    parser = argparse.ArgumentParser(description="Run this Turing machine.")
    parser.add_argument("--input", default="", help="the tape, from cell 0")
    parser.add_argument("--max-steps", type=int, default=sys.maxsize, metavar="N")
    parser.add_argument("--json", action="store_true", help="report as JSON")
    # Only with foreign input:
    parser.set_defaults(input=None)
    options = parser.parse_args()
    if options.max_steps < 0:
        parser.error("--max-steps cannot be negative")
    report: dict[str, Any] = {}
    try:
        state, cell = tuple(start.values()), tuple(blank.values())
        run = Simulation(transition, state, cell, load(options.input), most_cells)
        # Only with foreign input:
        load.place_head(run)
        try:
            run.advance(options.max_steps)
        except KeyboardInterrupt:
            report["interrupted"] = True
    except KeyboardInterrupt:
        return 130
    except (TapeFull, Trap, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    halted = False
    try:
        halted = transition(run.state, run.cell(run.head)) is None
    except Trap as trap:
        if run.steps < options.max_steps:
            report["trap"] = str(trap)
            print(f"error: {trap}", file=sys.stderr)
    extent = run.extent()
    values = run.track(list(blank).index(track), extent) if track else []
    report.update(steps=run.steps, halted=halted, state=by_name(run.state, start))
    report.update(head=run.head, **tape_report(values, extent.start, blank.get(track)))
    # Only with foreign input:
    report["tape"] = load.spell(report["tape"])
    # Only with verdicts:
    report["accepted"] = halted and bool(
        transition.verdict(run.state, run.cell(run.head))
    )
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    text = json.dumps(report) if options.json else "\n".join(report_lines(report))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 130 if "interrupted" in report else 1 if "trap" in report else 0
