"""Measures the chance of the right answer at each rate of faults, for `ftmdsl attack --noise`."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.faults.answer import clean_run
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.chances import chance_of_no_fault, chance_of_promise, wilson_interval
from ftmdsl.faults.noise import PATIENCE, Noise, NoisyRun
from ftmdsl.faults.target import Target
from ftmdsl.terminal import listening
from ftmdsl.tolerant.geometry import Geometry
from ftmdsl.tolerant.hardened import HardenedMachine

# Trial n is the run of `ftmdsl run --seed S`, where S is n plus this many times the sweep's seed.
_SEEDS_APART = 10**9
# The usual rates start where each machine is promised the right answer but for this chance.
_FIRST_RISK = 0.01
# At the usual rates, a hardened machine gets fewer trials if each has more faults than this.
_FAULTS_A_TRIAL = 100
_LEAST_TRIALS = 5


@dataclass(frozen=True)
class NoisyTrials:
    """The work of one machine at one rate. Its tally counts the outcomes as `conditions`."""

    target: Target
    noise: Noise

    def run(self, numbers: range) -> Tally:
        tally = Tally()
        for number in numbers:
            seed = self.noise.seed * _SEEDS_APART + number
            noise = self.noise._replace(seed=seed)
            # Ctrl-C is the campaign's to handle, and must not break off a trial.
            with listening(None):
                noisy = NoisyRun(self.target.origin, noise, _clean(self.target))
                outcome, detail = noisy.finish()
            tally.trials += 1
            tally.bursts[self.noise.adversary] += noisy.bursts
            tally.conditions[str(outcome)] += 1
            if outcome != "right" and noisy.keeps_promise and not tally.first_failure:
                tally.first_failure = Failure(seed, (), str(outcome), noisy.run.steps, detail)
        return tally


class Point(NamedTuple):
    rate: float
    outcomes: Mapping[str, int]
    faults: int
    predicted: float  # the chance that the faults are such that the right answer is promised
    broke_promise: int | None  # the seed of a run that went wrong within the promise

    @property
    def trials(self) -> int:
        return sum(self.outcomes.values())

    @property
    def right(self) -> int:
        return self.outcomes.get("right", 0)

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.right, self.trials)

    def as_json(self) -> dict[str, Any]:
        counts = {"trials": self.trials, "right": self.right, "interval": list(self.interval)}
        return {"rate": self.rate} | counts | self._asdict()


@dataclass
class Curve:
    """One machine, bare or hardened, and what has been measured of it so far."""

    target: Target
    points: list[Point] = field(default_factory=list)
    too_costly_from: float | None = None  # the usual rates from here on were left out

    @property
    def title(self) -> str:
        return "bare" if self.target.bare else "hardened"

    @property
    def clean(self) -> Run:
        """Its run without faults. Raises NoAnswer if that does not halt."""
        return _clean(self.target)

    @property
    def steps(self) -> int:
        return self.clean.steps

    @property
    def geometry(self) -> Geometry | None:
        machine = self.target.machine
        return machine.geometry if isinstance(machine, HardenedMachine) else None

    def predicted(self, rate: float) -> float:
        """For the steps of the run without faults: recoveries make a run a little longer."""
        if geometry := self.geometry:
            return chance_of_promise(rate, self.steps, geometry.V, geometry.beta)
        return chance_of_no_fault(rate, self.steps)

    def at(self, rate: float) -> Point | None:
        return next((point for point in self.points if point.rate == rate), None)

    def affordable_trials(self, rate: float, trials: int) -> int:
        """At one of the usual rates. They end after the first at which no trial is right."""
        if self.too_costly_from or (self.points and not self.points[-1].right):
            return 0
        if not (geometry := self.geometry):
            return trials
        # A fault in a recovery starts it again.
        slowdown = math.exp(min(rate * geometry.recovery_steps, math.log(PATIENCE)))
        faults = max(rate * self.steps * slowdown, _FAULTS_A_TRIAL)
        affordable = int(trials * _FAULTS_A_TRIAL / faults)
        if affordable < min(trials, _LEAST_TRIALS):
            self.too_costly_from = rate
            return 0
        return affordable

    def as_json(self) -> dict[str, Any]:
        sizes = {"beta": self.geometry.beta, "V": self.geometry.V} if self.geometry else {}
        points = [point.as_json() for point in self.points]
        return {"steps": self.steps, **sizes, "points": points}


@dataclass
class RateSweep:
    name: str
    curves: Sequence[Curve]  # the bare machine's first
    adversary: str = "random"
    seed: int = 0

    def measure(
        self,
        rates: Sequence[float],
        trials: int,
        campaign: Callable[[NoisyTrials, range], Tally | None],
    ) -> Iterator[float]:
        """Gives each rate as it is done. With no `rates`, it takes the usual ones.

        `campaign` runs trials, and gives None if the sweep is to end with what it has.
        """
        for rate in sorted(set(rates)) or self._usual_rates():
            for curve in self.curves:
                if count := trials if rates else curve.affordable_trials(rate, trials):
                    noise = Noise(rate, self.adversary, seed=self.seed)
                    if not (tally := campaign(NoisyTrials(curve.target, noise), range(count))):
                        return
                    seed = tally.first_failure.trial if tally.first_failure else None
                    outcomes, faults = dict(sorted(tally.conditions.items())), tally.bursts.total()
                    curve.points.append(Point(rate, outcomes, faults, curve.predicted(rate), seed))
            if any(curve.at(rate) for curve in self.curves):
                yield rate

    def _usual_rates(self) -> list[float]:
        """Two in each decade, up to 1."""
        ladder = [float(f"{digit}e{power}") for power in range(-18, 0) for digit in (1, 3)] + [1.0]
        safe = [
            rate
            for rate in ladder
            if all(curve.predicted(rate) >= 1 - _FIRST_RISK for curve in self.curves)
        ]
        return [rate for rate in ladder if rate >= max(safe, default=0)]

    def rates_won_by(self, title: str) -> list[float]:
        """Those at which that machine's whole interval lies above the other's."""
        ours, theirs = sorted(self.curves, key=lambda curve: curve.title != title)
        pairs = ((point, theirs.at(point.rate)) for point in ours.points)
        return [one.rate for one, other in pairs if other and one.interval[0] > other.interval[1]]

    def as_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {"machine": self.name, "adversary": self.adversary}
        document |= {curve.title: curve.as_json() for curve in self.curves}
        if self.curves[1:]:
            document["wins"] = {each.title: self.rates_won_by(each.title) for each in self.curves}
        return document


@lru_cache(maxsize=8)
def _clean(target: Target) -> Run:
    return clean_run(target.origin)
