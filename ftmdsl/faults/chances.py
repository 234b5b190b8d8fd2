"""The arithmetic of random faults: what the theorem predicts, and how far to trust a count."""

import math
from statistics import NormalDist

_Z = NormalDist().inv_cdf(0.975)
# With this many close pairs to be expected, the chance of none is below 10^-20.
_HOPELESS_PAIRS = 100


def wilson_interval(right: int, trials: int) -> tuple[float, float]:
    """The 95% confidence interval of Wilson (1927), which is sound also for none or all."""
    centre = (right + _Z**2 / 2) / (trials + _Z**2)
    radius = _Z * math.sqrt(right * (trials - right) / trials + _Z**2 / 4) / (trials + _Z**2)
    return 0.0 if not right else centre - radius, 1.0 if right == trials else centre + radius


def chance_of_no_fault(rate: float, steps: int) -> float:
    return math.exp(steps * math.log1p(-rate)) if rate < 1 else float(not steps)


def chance_of_promise(rate: float, steps: int, gap: int, beta: int) -> float:
    """That the faults in those steps form bursts of up to `beta` steps, `gap` or more apart.

    A burst starts at a fault, and its other steps may be faults or not. There are C(room, k) ways
    to start k bursts a gap apart, where room = steps - (k - 1)(gap - 1), and each has the chance
    rate^k (1 - rate)^(steps - k beta). Gaps count from start to start, as in the proof.
    """
    if rate in (0, 1):
        return float(not rate or steps <= beta)
    if (steps - gap) * rate * -math.expm1(-rate * (gap - beta)) > _HOPELESS_PAIRS:
        return 0.0
    expected = steps * rate
    total = chance_of_no_fault(rate, steps)
    for bursts in range(1, math.ceil(expected + 10 * math.sqrt(expected)) + 20):
        room = steps - (bursts - 1) * (gap - 1)
        if room < bursts:
            break
        # Each of the k factors of room (room - 1) ... is taken as their mean, since k is far less.
        ways = bursts * math.log(room - (bursts - 1) / 2) - math.lgamma(bursts + 1)
        quiet = max(0, steps - bursts * beta) * math.log1p(-rate)
        total += math.exp(ways + bursts * math.log(rate) + quiet)
    return min(total, 1.0)
