"""The figures and the picture of docs/noise.md: python -m benchmarks.noise PICTURE.png

It counts outcomes and times nothing, so it is no topic of `python -m benchmarks`.

At low rates nearly every run is right, and a sweep cannot tell the two machines apart. So this also
measures what decides the matter there: how often one fault ruins the bare machine, and how often
two faults within V steps ruin the hardened one.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from random import Random

import click
import numpy as np
from matplotlib.axes import Axes

import ftmdsl
from ftmdsl.faults.campaign.rate_sweep import Curve, RateSweep
from ftmdsl.faults.chances import wilson_interval
from ftmdsl.faults.noise import Noise, NoisyRun
from ftmdsl.faults.target import Target
from ftmdsl.locations import data_folder
from ftmdsl.views.picture.noise_chart import noise_figure

_RULES = data_folder("rules")
_MACHINES: dict[str, tuple[Path | str, str | None]] = {
    "parity on 1011": (_RULES / "classics" / "parity.ftr", "1011"),
    "bb4": (_RULES / "beavers" / "bb4.ftr", None),
    "1RB3LA1LA1RA_2LA1RZ3RA3RB": ("1RB3LA1LA1RA_2LA1RZ3RA3RB", None),
    "bb5": (_RULES / "beavers" / "bb5.ftr", None),
}
_BIN_STEPS = 25_000


def _curves(name: str) -> list[Curve]:
    path, text = _MACHINES[name]
    machine = ftmdsl.load(path)
    return [Curve(Target.of(each, text)) for each in (machine, ftmdsl.harden(machine))]


def _is_fatal(curve: Curve, seed: int, further_gaps: list[int]) -> bool:
    """A fault at a random step, and others after those gaps."""

    class Placed(Noise):
        def gaps(self) -> Iterator[int]:
            return iter([Random(f"first {seed}").randrange(curve.steps), *further_gaps])

    return not NoisyRun(curve.target.origin, Placed(0, seed=seed), curve.clean).finish().correct


def _share(count: int, trials: int) -> str:
    low, high = wilson_interval(count, trials)
    return f"{count:,} of {trials:,} ({count / trials:.2%}; {low:.2%} to {high:.2%})"


def _fatal_window(pairs: int) -> float:
    """V times the share of close pairs that are fatal."""
    bare, hardened = _curves("bb4")
    assert hardened.geometry
    singles, most = pairs // 10, hardened.geometry.V
    ruined = {
        each.title: sum(_is_fatal(each, seed, []) for seed in range(singles))
        for each in (bare, hardened)
    }
    for title, count in ruined.items():
        print(f"bb4, {title}, fatal single faults: {_share(count, singles)}")
    gaps = [Random(f"gap {seed}").randrange(most) for seed in range(pairs)]
    fatal = [gap for seed, gap in enumerate(gaps) if _is_fatal(hardened, seed, [gap])]
    print(f"bb4, hardened, fatal pairs within V: {_share(len(fatal), pairs)}")
    all_bins, fatal_bins = (Counter(gap // _BIN_STEPS for gap in each) for each in (gaps, fatal))
    for number, trials in sorted(all_bins.items()):
        print(f"  gaps from {number * _BIN_STEPS:,}: {_share(fatal_bins[number], trials)}")
    window, slowdown = most * len(fatal) / pairs, hardened.steps / bare.steps
    crossover = ruined["bare"] / singles / slowdown / window if fatal else math.inf
    print(f"W = {window:,.0f} steps, S = {slowdown:,.0f}, crossover at {crossover:.2g}")
    return window


def _sweep(sweep: RateSweep, rates: Sequence[float], trials: int) -> None:
    print(sweep.name, *(f"{each.steps:,} steps {each.title}" for each in sweep.curves), sep=", ")
    for rate in sweep.measure(rates, trials, lambda work, numbers: work.run(numbers)):
        points = [(each.title, point) for each in sweep.curves if (point := each.at(rate))]
        counts = (f"{title} {_share(each.right, each.trials)}" for title, each in points)
        print(f"  {rate:g}", *counts, sep="; ", flush=True)


def _draw_estimate(window: float, axes: Axes, sweep: RateSweep) -> None:
    rates = np.geomspace(*axes.get_xlim(), 300)
    chances = np.exp(-sweep.curves[1].steps * rates**2 * window)
    axes.plot(rates, chances, ":", color="black", label="hardened, estimated from fatal pairs")


@click.command()
@click.argument("picture", type=click.Path(path_type=Path, dir_okay=False))
@click.option("--pairs", type=click.IntRange(10), default=12_000, show_default=True)
@click.option("--trials", type=click.IntRange(1), default=100, show_default=True)
def main(picture: Path, pairs: int, trials: int) -> None:
    """Measure when hardening pays. It takes some minutes."""
    window = _fatal_window(pairs)
    sweeps = [RateSweep(name, _curves(name)) for name in _MACHINES]
    for sweep in sweeps:
        _sweep(sweep, (), trials)
    # The usual rates leave out the champion's that cost most, and that V says least about.
    _sweep(RateSweep("bb5", sweeps[-1].curves[1:]), [1e-9], max(1, trials // 20))
    noise_figure(sweeps, partial(_draw_estimate, window)).savefig(picture)


if __name__ == "__main__":
    main()
