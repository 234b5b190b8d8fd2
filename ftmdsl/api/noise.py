"""The mode `noise` of `ftmdsl.attack`: it runs a sweep of rates, and says and draws the result."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ftmdsl import markup
from ftmdsl.api.result import Transcript
from ftmdsl.diagnostics import Error
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.toolchain import REMEDY
from ftmdsl.faults.campaign.rate_sweep import Curve, NoisyTrials, RateSweep
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.outputs import CHART, Output
from ftmdsl.runtime.tape_text import counted

_RATE_WIDTH, _WIDTHS = 7, (16, 14, 9)


def sweep_rates(
    out: Transcript,
    sweep: RateSweep,
    rates: Sequence[float],
    trials: int,
    campaign: Callable[[NoisyTrials, range], Tally | None],
    chart: Path | bool | None,
    force: bool,
) -> tuple[bool, dict[str, Any], str]:
    """Whether a run went wrong within the promise, and the result as JSON and as HTML."""
    output = Output(chart, CHART, force) if isinstance(chart, Path) else None
    if chart:
        # Now, so that a missing matplotlib is not found only after the work.
        from ftmdsl.views.picture.noise_chart import draw_noise
    if output:
        output.check()
    for curve in sweep.curves:
        if curve.geometry and not isinstance(curve.target.origin.core, NativeCore):
            raise Error(f"a campaign is too long for the Python engine; {REMEDY}")
    titles = [_title(sweep.name, curve) for curve in sweep.curves]
    rows = [["rate"]]
    for curve in sweep.curves:
        rows[0] += [f"{curve.title}: right", "95% interval", "predicted"]
    out.say(*titles, _line(rows[0]))
    for rate in sweep.measure(rates, trials, campaign):
        rows.append([f"{rate:g}", *(cell for each in sweep.curves for cell in _cells(each, rate))])
        out.say(_line(rows[-1]))
    findings = list(_findings(sweep))
    out.say(*findings)
    for curve in sweep.curves:
        if rate_left_out := curve.too_costly_from:
            out.note(
                f"from {rate_left_out:g} on, the hardened machine has too many faults to be tried"
                " soon; --fault-rate tries a rate whatever it costs"
            )
    html = markup.text(titles) + markup.table(rows, numbers=True) + markup.text(findings)
    if chart and any(curve.points for curve in sweep.curves):
        kind = output.path.suffix[1:].lower() if output else "png"
        picture = draw_noise(kind, sweep)
        html += markup.picture(picture, kind, "right answers against the rate of faults")
        if output:
            out.wrote(output.path, output.write(picture))
    points = (point for curve in sweep.curves for point in curve.points)
    return any(each.broke_promise is not None for each in points), sweep.as_json(), html


def _title(name: str, curve: Curve) -> str:
    title = f"{name}, {curve.title}: {counted(curve.steps, 'step')}; predicted is the chance"
    if not (geometry := curve.geometry):
        return f"{title} of no fault"
    return f"{title} of no two bursts within V = {geometry.V:,} (β = {geometry.beta})"


def _cells(curve: Curve, rate: float) -> list[str]:
    predicted = f"{curve.predicted(rate):.1%}"
    if not (point := curve.at(rate)):
        return ["-", "-", predicted]
    low, high = point.interval
    return [f"{point.right:,} of {point.trials:,}", f"{100 * low:.1f}-{high:.1%}", predicted]


def _line(row: Sequence[str]) -> str:
    """Widths are fixed, since each row is printed as soon as it is known."""
    return "  ".join([row[0].ljust(_RATE_WIDTH), *map(str.rjust, row[1:], _WIDTHS * 2)])


def _findings(sweep: RateSweep) -> Iterator[str]:
    for curve in sweep.curves:
        for point in curve.points:
            if point.broke_promise is not None:
                options = f"--fault-rate {point.rate!r} --adversary {sweep.adversary}"
                yield (
                    "the hardened machine went wrong within the theorem's promise: `ftmdsl run`"
                    f" repeats that with {options} --seed {point.broke_promise}"
                )
    if sweep.curves[1:]:
        for title in "hardened", "bare":
            rates = ", ".join(f"{rate:g}" for rate in sweep.rates_won_by(title))
            yield f"the {title} machine is clearly better at {rates or 'none of these rates'}"
