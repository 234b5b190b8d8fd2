"""One seeded trial: a run from the start, under a series of bursts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from random import Random

from ftmdsl.faults import ADVERSARIES, AIMS, bare
from ftmdsl.faults.adversaries import m1
from ftmdsl.faults.adversaries.aims import Aiming
from ftmdsl.faults.adversaries.generic import PLAIN, Attack
from ftmdsl.faults.adversaries.rigging import worst_rigging
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.fault import Burst, StepOutput, own_output
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.tolerant.health import most_islands_in_a_colony

BURSTS_PER_TRIAL = 6
# With a gap below V, bursts go on for 2V steps, but there are no more than this.
_MOST_BURSTS = 300
# A burst that changes nothing does not count, and is tried again this often.
_ATTEMPTS = 10
# How often each adversary is aimed at a recovery. The first two can do little anywhere else.
_RECOVERY_ODDS = {"squat": 0.8, "rig": 0.8}
_USUAL_RECOVERY_ODDS = 0.25


@dataclass(frozen=True)
class Plan:
    """A seeded campaign. Each trial depends on this and on its own number alone."""

    target: Target
    seed: int = 0
    length: int | None = None  # of a burst; by default the machine's beta
    gap: int | None = None  # between bursts; by default the machine's V
    adversaries: tuple[str, ...] = ADVERSARIES
    aims: tuple[str, ...] = AIMS

    def run(self, numbers: range) -> Tally:
        tally = Tally()
        for number in numbers:
            random = Random(f"{self.seed} {number}")
            if self.target.bare:
                _bare_trial(self, number, random, tally)
            else:
                trial = Trial(Judge(arena_for(self.target)), random, tally, self.length)
                with trial.counted(number):
                    _Series(self, trial, number).run()
                    islands = most_islands_in_a_colony(trial.geometry, trial.judge.run)
                    tally.most_islands = max(tally.most_islands, islands)
        return tally


class Trial:
    """A judged run, and the bursts that it has had."""

    def __init__(self, judge: Judge, random: Random, tally: Tally, length: int | None) -> None:
        self.judge = judge
        self.random = random
        self.geometry = judge.geometry
        self.bursts: list[Burst] = []
        self._tally = tally
        self._length = length or self.geometry.beta
        self._memories: list[StepOutput] = []

    @contextmanager
    def counted(self, number: int) -> Iterator[None]:
        judge, tally = self.judge, self._tally
        try:
            yield
        except Broken as broken:
            tally.count_failure(Failure(number, tuple(self.bursts), *broken.args))
        tally.trials += 1
        tally.count_reliefs(judge.reliefs, self.geometry.recovery_steps)
        program = judge.arena.program
        reached = program.take_reached()
        tally.reached.update(n for n, span in enumerate(program.branches) if span in reached)

    def remember(self) -> None:
        self._memories.append(own_output(self.judge.run))

    def burst(self, adversary: str, aim: str, make: Callable[[Attack], None] | None = None) -> bool:
        """False if it changed nothing. Its steps were then ordinary ones, and it is not counted."""
        judge, length = self.judge, self._length
        in_recovery = judge.recovering and judge.due is None
        judge.before_burst()
        if make is None:
            make = partial(m1.make_burst, adversary, geometry=self.geometry)
            if self.random.random() < 0.25:
                length = self.random.randint(1, length)
        attack = Attack(judge.run, self.random, length, self._memories)
        make(attack)
        burst = Burst(adversary, aim, tuple(attack.faults))
        if burst.changes_something:
            self.bursts.append(burst)
            self._tally.count_burst(burst, in_recovery)
            judge.after_burst(attack.faults[0].step)
        return burst.changes_something

    def plant_island(self) -> int | None:
        """A burst whose island is met after V steps. Gives a bound on the steps until then."""
        patience = Aiming(self.judge, self.random).to_hiding_place()
        if patience is not None:
            self.burst("island", "island", partial(m1.plant_island, geometry=self.geometry))
            self.judge.settle()
        return patience


class _Series:
    """The bursts of one trial: each is aimed, made, and followed by the gap."""

    def __init__(self, plan: Plan, trial: Trial, number: int) -> None:
        self._trial = trial
        self._aiming = Aiming(trial.judge, trial.random)
        self._aims = [aim for aim in plan.aims if aim != "program" or trial.geometry.program]
        # Some weaknesses need one adversary twice, and some need two different ones.
        turn = number % (2 * len(plan.adversaries))
        self._adversaries = plan.adversaries[turn : turn + 1] or plan.adversaries
        least_gap = trial.geometry.V
        self._gap = least_gap if plan.gap is None else plan.gap
        self._crowded = self._gap < least_gap
        self._bursts = max(BURSTS_PER_TRIAL, min(2 * least_gap // (self._gap + 1), _MOST_BURSTS))

    def run(self) -> None:
        trial, judge, random = self._trial, self._trial.judge, self._trial.random
        judge.wait(random.randrange(trial.geometry.longest_period))
        for _ in range(_ATTEMPTS * self._bursts):
            if len(trial.bursts) >= self._bursts:
                break
            if self._strike(random.choice(self._adversaries)):
                self._wait_out_gap()
        judge.finish()

    def _strike(self, adversary: str) -> bool:
        trial, judge = self._trial, self._trial.judge
        aim = self._take_aim(adversary)
        if (adversary, aim) == ("rig", "recovery"):
            rigging = worst_rigging(judge.run, trial.random, trial.geometry)
            judge.wait(rigging.step - judge.run.steps)
            return trial.burst(adversary, aim, rigging.strike)
        if adversary == "replay":
            trial.remember()
            judge.wait(trial.random.randint(1, trial.geometry.Z))
        return any(trial.burst(adversary, aim) for _ in range(_ATTEMPTS))

    def _wait_out_gap(self) -> None:
        trial, gap = self._trial, self._gap
        if "replay" in self._adversaries:
            # Half of what it remembers comes from the recovery that the burst has set off.
            within = trial.random.choice((gap, min(gap, trial.geometry.recovery_steps)))
            pause = trial.random.randint(0, within)
            trial.judge.wait(pause)
            trial.remember()
            gap -= pause
        trial.judge.wait(gap)

    def _take_aim(self, adversary: str) -> str:
        """Gives the aim that was achieved."""
        trial = self._trial
        if self._crowded and trial.bursts:
            # Waiting for a good moment would stretch the gap that is being tested.
            return "anywhere"
        others = [aim for aim in self._aims if aim != "recovery"]
        odds = _RECOVERY_ODDS.get(adversary, _USUAL_RECOVERY_ODDS) if others else 1
        has_room = len(trial.bursts) + 2 <= BURSTS_PER_TRIAL
        tries = "recovery" in self._aims and has_room and trial.random.random() < odds
        if tries and self._into_recovery(adversary):
            return "recovery"
        return self._aiming.take(trial.random.choice(others or ["anywhere"]))

    def _into_recovery(self, adversary: str) -> bool:
        trial = self._trial
        patience = trial.plant_island()
        if patience is None:
            return False
        trial.judge.wait(self._gap - trial.geometry.V)
        if adversary == "rig":
            return self._aiming.to_alarm(patience)
        return self._aiming.into_recovery(patience, at_outer_end=adversary == "squat")


def _bare_trial(plan: Plan, number: int, random: Random, tally: Tally) -> None:
    """It is not counted if the adversary finds nothing to change."""
    start = plan.target.origin
    adversary = random.choice([each for each in plan.adversaries if each in PLAIN])
    for _ in range(_ATTEMPTS):
        run, moment = start.copy(), random.randrange(max(1, bare.lifetime(start)))
        run.advance(random.randint(0, moment))
        attack = Attack(run, random, plan.length or 1, [own_output(run)])
        run.advance(moment - run.steps)
        PLAIN[adversary](attack)
        burst = Burst(adversary, "anywhere", tuple(attack.faults))
        if burst.changes_something:
            tally.trials += 1
            tally.count_burst(burst)
            try:
                bare.judge_bare(start, run, [burst])
            except Broken as broken:
                tally.count_failure(Failure(number, (burst,), *broken.args))
            return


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
