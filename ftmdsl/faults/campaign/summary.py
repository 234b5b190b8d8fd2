"""A campaign's findings, as JSON and as text."""

from collections.abc import Mapping
from typing import Any

from ftmdsl.faults import ADVERSARIES
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Plan
from ftmdsl.faults.target import arena_for
from ftmdsl.runtime.tape_text import counted
from ftmdsl.text_tables import aligned
from ftmdsl.tolerant.geometry import RELIEF_RECOVERIES

_SHOWN = 8


def as_json(plan: Plan, tally: Tally) -> dict[str, Any]:
    target = plan.target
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
        return summary | {"burst": plan.length or 1}
    arena = arena_for(target)
    geometry, branches = arena.geometry, arena.program.branches
    return summary | {
        "beta": geometry.beta,
        "Q": geometry.Q,
        "V": geometry.V,
        "burst": plan.length or geometry.beta,
        "gap": geometry.V if plan.gap is None else plan.gap,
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


def adversary_rows(summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    counts = {**summary["adversaries"], "all": summary}
    rows = [(name, f"{each['bursts']:,}", f"{each['failures']:,}") for name, each in counts.items()]
    return [("adversary", "bursts", "failures"), *rows]


def as_lines(summary: Mapping[str, Any]) -> list[str]:
    by_adversary = aligned(adversary_rows(summary), numbers=True)
    length = counted(summary["burst"], "step")
    if "V" in summary:
        terms = f"bursts of up to {length}, {summary['gap']:,} or more steps apart"
        if summary["burst"] > summary["beta"] or summary["gap"] < summary["V"]:
            terms += ", which is more than the theorem promises"
        title = "{machine}: β = {beta}, Q = {Q:,}, V = {V:,}".format_map(summary)
        lines = [title, terms, *by_adversary, *_hardened_lines(summary)]
    else:
        lines = [f"{summary['machine']}, not hardened", f"bursts of {length}", *by_adversary]
    failures, trials = summary["failures"], counted(summary["trials"], "trial")
    verdict = f"{counted(failures, 'failure') if failures else 'no failure'} in {trials}"
    lines.append(verdict if summary["trials"] else "no trial was finished")
    if "interrupted" in summary or "cut_short" in summary:
        lines.append("interrupted")
    return lines


def _hardened_lines(summary: Mapping[str, Any]) -> list[str]:
    relief, extent, unreached = summary["relief"], summary["extent"], summary["unreached"]
    aims = ", ".join(f"{aim} {count:,}" for aim, count in summary["aims"].items())
    lines = [
        f"where they fell: {aims or 'nowhere'}",
        f"bursts inside a recovery that an old island set off: {summary['in_recovery']:,}",
        f"longest relief: {relief['longest']:,} steps (the paper's bound is"
        f" {relief['paper_bound']:,}; V allows for {relief['allowed']:,})",
        "widest relief: {widest:,} cells (the paper's bound is {paper_bound:,})".format(**extent),
        f"most islands left in one colony: {summary['most_islands_in_a_colony']}",
        f"branches that no trial reached: {len(unreached)} of {summary['branches']}",
        *(f"  {branch}" for branch in unreached[:_SHOWN]),
    ]
    if len(unreached) > _SHOWN:
        lines.append("  ... (--json has all)")
    return lines
