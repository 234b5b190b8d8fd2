"""The chart of the chance of the right answer, against the rate of faults."""

import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ftmdsl.faults.campaign.rate_sweep import Curve, RateSweep
from ftmdsl.runtime.tape_text import counted

# Colours and markers both differ, for readers who cannot tell the colours apart.
_STYLES = {"bare": ("#d95f02", "s"), "hardened": ("#2166ac", "o")}
_PROMISES = {"bare": "no fault at all", "hardened": "no two bursts within V"}


def draw_noise(kind: str, sweep: RateSweep) -> bytes:
    """The content of a file of that kind, `png` or `svg`."""
    picture = io.BytesIO()
    noise_figure([sweep]).savefig(picture, format=kind)
    return picture.getvalue()


def noise_figure(
    sweeps: Sequence[RateSweep], add: Callable[[Axes, RateSweep], None] | None = None
) -> Figure:
    """It has a panel for each sweep, into which `add` may draw more."""
    figure = Figure(figsize=(9, 1.4 + 2.2 * len(sweeps)), dpi=100, layout="constrained")
    panels = figure.subplots(len(sweeps), sharex=True, squeeze=False)[:, 0]
    # A logarithmic axis has no place for the rate 0.
    rates = [p.rate for each in sweeps for curve in each.curves for p in curve.points if p.rate]
    span = max(min(rates, default=1e-3) / 2, 1e-300), max(rates, default=1) * 2
    for axes, sweep in zip(panels, sweeps, strict=True):
        for curve in sweep.curves:
            _draw_curve(axes, curve, np.geomspace(span[0], min(span[1], 1), 300))
        lengths = (f"{counted(each.steps, 'step')} {each.title}" for each in sweep.curves)
        axes.set_title(f"{sweep.name}: {', '.join(lengths)}", fontsize=11, parse_math=False)
        axes.set(xscale="log", xlim=span, ylim=(-0.04, 1.04), ylabel="right answers")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
        if add:
            add(axes, sweep)
    panels[-1].set_xlabel("chance of a fault at each step")
    handles, labels = panels[0].get_legend_handles_labels()
    # A column for each machine.
    entries = sorted(zip(labels, handles, strict=True), key=lambda entry: entry[0], reverse=True)
    figure.legend(
        [handle for _, handle in entries],
        [label for label, _ in entries],
        loc="outside lower center",
        ncols=len(sweeps[0].curves),
        frameon=False,
    )
    return figure


def _draw_curve(axes: Axes, curve: Curve, rates: np.ndarray) -> None:
    colour, marker = _STYLES[curve.title]
    predicted = [curve.predicted(float(rate)) for rate in rates]
    label = f"{curve.title}, predicted: {_PROMISES[curve.title]}"
    axes.plot(rates, predicted, "--", color=colour, linewidth=1.2, label=label)
    points = [point for point in curve.points if point.rate]
    shares = np.array([point.right / point.trials for point in points])
    lows, highs = np.reshape([point.interval for point in points], (-1, 2)).T
    # Side by side, so that neither machine's bars hide the other's.
    nudge = 1.04 if curve.geometry else 1 / 1.04
    axes.errorbar(
        [point.rate * nudge for point in points],
        shares,
        (shares - lows, highs - shares),
        fmt=marker + "-",
        color=colour,
        markersize=4,
        linewidth=1.2,
        capsize=2,
        label=f"{curve.title}, measured, with 95% interval",
    )
