"""The campaigns that find how far a machine holds beyond its promise."""

from dataclasses import replace

from ftmdsl.faults.target import arena_for
from ftmdsl.faults.trials import Plan

_GAP_DIVISORS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_BURST_FACTORS = (1, 2, 4, 8, 16, 32, 64, 128)


def margin_plans(plan: Plan) -> dict[str, dict[int, Plan]]:
    """A plan for each gap from V down, and for each length of burst from beta up."""
    geometry = arena_for(plan.target).geometry
    gaps = [geometry.V // divisor for divisor in _GAP_DIVISORS]
    lengths = [geometry.beta * factor for factor in _BURST_FACTORS]
    return {
        "gap": {gap: replace(plan, gap=gap) for gap in gaps},
        "burst": {length: replace(plan, length=length) for length in lengths},
    }
