"""The chart of a hardened machine's real margin."""

import io
from collections.abc import Callable, Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

Points = Sequence[Mapping[str, int]]
_LINE, _PROMISE = "#b2182b", "#1b7837"


def draw_margin(kind: str, name: str, series: Mapping[str, Points], gap: int, beta: int) -> bytes:
    """The content of a file of that kind, `png` or `svg`."""
    figure = Figure(figsize=(9, 3.6), dpi=100, layout="constrained")
    panels: dict[str, tuple[str, Callable[[int], str]]] = {
        "gap": (
            f"steps between bursts (V = {gap:,})",
            lambda n: f"V/{gap // n}" if n < gap else "V",
        ),
        "burst": (f"longest burst (β = {beta})", lambda n: f"{n // beta}β" if n > beta else "β"),
    }
    trials = series["gap"][0]["trials"]
    both = figure.subplots(1, 2, sharey=True)
    for axes, (axis, (label, tick)) in zip(both, panels.items(), strict=True):
        values = [point[axis] for point in series[axis]]
        axes.plot(values, [each["failures"] / trials for each in series[axis]], "o-", color=_LINE)
        axes.axvline(values[0], color=_PROMISE, linestyle="--")
        axes.annotate(" promised", (values[0], 0.95), color=_PROMISE)
        axes.set(xscale="log", xlabel=label, ylim=(-0.04, 1.04))
        axes.set_xticks(values, [tick(value) for value in values], fontsize=9)
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
    both[0].invert_xaxis()
    both[0].set_ylabel("trials that fail")
    figure.suptitle(f"{name}: {trials:,} trials at each point", parse_math=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    return picture.getvalue()
