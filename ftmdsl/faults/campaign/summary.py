"""A campaign's findings, as JSON and as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ftmdsl.faults import ADVERSARIES
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.fault import Burst
from ftmdsl.faults.judge import CONDITIONS
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.model.field import show
from ftmdsl.tolerant.geometry import RELIEF_RECOVERIES

_SHOWN = 8


def as_json(target: Target, tally: Tally) -> dict[str, Any]:
    names = dict.fromkeys([*ADVERSARIES, *sorted(tally.bursts), *tally.failures])
    summary: dict[str, Any] = {
        "machine": target.machine.name,
        "trials": tally.trials,
        "bursts": tally.bursts.total(),
        "failures": tally.failures.total(),
        "adversaries": {
            name: {"bursts": tally.bursts[name], "failures": tally.failures[name]}
            for name in names
            if tally.bursts[name] or tally.failures[name]
        },
        "aims": dict(sorted(tally.aims.items())),
        "conditions": dict(sorted(tally.conditions.items())),
    }
    if target.bare:
        return summary
    arena = arena_for(target)
    geometry, branches = arena.geometry, arena.program.branches
    return summary | {
        "beta": geometry.beta,
        "Q": geometry.Q,
        "V": geometry.V,
        "in_recovery": tally.in_recovery,
        "relief": {
            "longest": tally.longest_relief,
            "paper_bound": 3 * geometry.recovery_steps,
            "allowed": RELIEF_RECOVERIES * geometry.recovery_steps,
            "by_recoveries": {str(n): count for n, count in sorted(tally.reliefs.items())},
        },
        "extent": {"widest": tally.widest_relief, "paper_bound": 3 * geometry.E},
        "most_islands_in_a_colony": tally.most_islands,
        "branches": len(branches),
        "unreached": [
            f"{span}: {' '.join(span.text.split())}"
            for number, span in enumerate(branches)
            if number not in tally.reached
        ],
    }


def as_lines(summary: Mapping[str, Any]) -> list[str]:
    title = f"{summary['machine']}, not hardened"
    if "V" in summary:
        title = "{machine}: β = {beta}, Q = {Q:,}, V = {V:,}".format_map(summary)
    counts = {**summary["adversaries"], "all": summary}
    rows = [(name, f"{each['bursts']:,}", f"{each['failures']:,}") for name, each in counts.items()]
    lines = [title, *table([("adversary", "bursts", "failures"), *rows])]
    if "V" in summary:
        relief, extent, unreached = summary["relief"], summary["extent"], summary["unreached"]
        lines += [
            f"bursts inside a recovery that an old island set off: {summary['in_recovery']:,}",
            f"longest relief: {relief['longest']:,} steps (the paper's bound is"
            f" {relief['paper_bound']:,}; V allows for {relief['allowed']:,})",
            "widest relief: {widest:,} cells (the paper's bound is {paper_bound:,})".format(
                **extent
            ),
            f"most islands left in one colony: {summary['most_islands_in_a_colony']}",
            f"branches that no trial reached: {len(unreached)} of {summary['branches']}",
            *(f"  {branch}" for branch in unreached[:_SHOWN]),
            *["  ... (--json has all)"] * (len(unreached) > _SHOWN),
        ]
    failures = summary["failures"]
    verdict = f"{failures:,} failure{'s' * (failures != 1)}" if failures else "no failure"
    return [*lines, f"{verdict} in {summary['trials']:,} trials"]


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def broken_line(condition: str, step: int, detail: str) -> str:
    return f"at step {step:,}, it is not true that {CONDITIONS[condition]}: {detail}"


def burst_lines(bursts: Iterable[Burst]) -> list[str]:
    lines = []
    for burst in bursts:
        for fault in burst.faults:
            changes = [f"{name} <- {show(value)}" for name, value in fault.state.items()]
            changes += [f"c.{name} <- {show(value)}" for name, value in fault.cell.items()]
            if len(changes) > _SHOWN:
                changes[_SHOWN:] = [f"{len(changes) - _SHOWN} more fields"]
            changes += [] if fault.move is None else [f"move {fault.move}"]
            effect = "; ".join(changes) or "no change"
            when = f"{fault.step:,} step{'s' * (fault.step != 1)}"
            lines.append(f"fault after {when} ({burst.adversary}): {effect}")
    return lines
