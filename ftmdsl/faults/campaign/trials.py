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
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.fault import Burst, StepOutput, own_output
from ftmdsl.faults.judge import Broken, Judge
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.tolerant.health import inspect

BURSTS_PER_TRIAL = 6
# With a gap below V, bursts go on for 2V steps, but there are no more than this.
_MOST_BURSTS = 300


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
        return tally


class Trial:
    """A judged run, and the bursts that it has had."""

    def __init__(self, judge: Judge, random: Random, tally: Tally, length: int | None) -> None:
        self.judge = judge
        self.random = random
        self.geometry = judge.arena.geometry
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

    def count_islands(self) -> None:
        if not self.judge.recovering:
            islands = inspect(self.geometry, self.judge.run).most_islands_in_a_colony(
                self.geometry.Q
            )
            self._tally.most_islands = max(self._tally.most_islands, islands)

    def remember(self) -> None:
        self._memories.append(own_output(self.judge.run))

    def burst(self, adversary: str, aim: str, make: Callable[[Attack], None] | None = None) -> None:
        judge = self.judge
        in_recovery = judge.recovering and judge.due is None
        judge.before_burst()
        length = self.random.choice((self._length,) * 3 + (self.random.randint(1, self._length),))
        attack = Attack(judge.run, self.random, self._length if make else length, self._memories)
        if make:
            make(attack)
        else:
            m1.make_burst(adversary, attack, self.geometry)
        self.bursts.append(Burst(adversary, aim, tuple(attack.faults)))
        self._tally.count_burst(self.bursts[-1], in_recovery)
        judge.after_burst(attack.faults[0].step)

    def plant_island(self) -> int | None:
        """A burst whose island is met after V steps. Gives a bound on the steps until then."""
        patience = Aiming(self.judge, self.random).to_hiding_place()
        if patience is not None:
            self.burst("stealth", "zig", partial(m1.plant_island, geometry=self.geometry))
            self.judge.settle()
        return patience


class _Series:
    def __init__(self, plan: Plan, trial: Trial, number: int) -> None:
        self._plan = plan
        self._trial = trial
        self._aiming = Aiming(trial.judge, trial.random)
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
        gap = self._gap
        while len(trial.bursts) < self._bursts:
            adversary = random.choice(self._adversaries)
            aim = self._take_aim(adversary)
            if adversary == "replay":
                trial.remember()
                judge.wait(random.randint(1, trial.geometry.Z))
            trial.burst(adversary, aim)
            pause = random.randint(0, min(gap, random.choice((gap, trial.geometry.recovery_steps))))
            judge.wait(pause)
            trial.remember()
            judge.wait(gap - pause)
        judge.settle()
        trial.count_islands()

    def _take_aim(self, adversary: str) -> str:
        trial, aims = self._trial, self._plan.aims
        if self._crowded and trial.bursts:
            # Waiting for a good moment would stretch the gap that is being tested.
            return "anywhere"
        has_room = len(trial.bursts) + 2 <= BURSTS_PER_TRIAL
        chance = 1 if aims == ("recovery",) else 0.8 if adversary == "squat" else 0.25
        if "recovery" in aims and has_room and trial.random.random() < chance:
            patience = trial.plant_island()
            if patience and self._aiming.into_recovery(patience, adversary == "squat"):
                return "recovery"
        absent = ("recovery",) if trial.geometry.program else ("recovery", "program")
        aim = trial.random.choice([each for each in aims if each not in absent] or ["anywhere"])
        self._aiming.take(aim)
        return aim


def _bare_trial(plan: Plan, number: int, random: Random, tally: Tally) -> None:
    target = plan.target
    adversary = random.choice([each for each in plan.adversaries if each in PLAIN])
    run = target.start()
    lifetime = min(bare.HORIZON, max(bare.trajectory(target).values()))
    moment = random.randrange(max(1, lifetime))
    run.advance(random.randint(0, moment))
    attack = Attack(run, random, plan.length or 1, [own_output(run)])
    run.advance(moment - run.steps)
    PLAIN[adversary](attack)
    burst = Burst(adversary, "anywhere", tuple(attack.faults))
    tally.trials += 1
    tally.count_burst(burst)
    try:
        bare.judge_bare(target, run, moment)
    except Broken as broken:
        tally.count_failure(Failure(number, (burst,), *broken.args))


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
