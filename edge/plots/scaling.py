"""Log-log figures of one person: bout survival, spectrum and DFA."""

import math
from typing import Any

import numpy as np

from analytics.scaling.dfa import FIT_RANGE_S
from analytics.scaling.spectrum import FIT_RANGE_HZ
from edge.plots import figure as draw
from edge.plots.figure import BLUE, GREEN, INK, ORANGE, Figure, Trace
from edge.views import wording

Result = dict[str, Any]
_SHOWN_MODELS = 2
SWEEP_FACTORS = (0.5, 0.7, 1.0, 1.3, 1.5)
# Each curve's x and y, its exponent and the range that is fitted.
CURVES = {
    "spectrum": ("frequency_hz", "density", "psd_beta", FIT_RANGE_HZ),
    "dfa": ("box_s", "fluctuation", "dfa_alpha", FIT_RANGE_S),
}
WORDS = {
    "spectrum": (
        "Spectrum",
        "Slow rhythms are on the left, and a slope (beta) near 1 is typical of human activity.",
        "Frequency (Hz)",
        "Power density (activity² / Hz)",
    ),
    "dfa": (
        "Detrended fluctuation (DFA)",
        "A slope (alpha) near 1 is typical of human activity, and 0.5 would be pure chance.",
        "Time scale (seconds)",
        "Fluctuation (summed activity)",
    ),
}


def survival(
    key: str,
    title: str,
    ranking: Result | None,
    epoch_s: int,
    *,
    observed: str = "Observed",
    baseline: Result | None = None,
) -> Figure:
    """Draw the best models and the power law. The others are a click away, in the legend."""
    reading = "The sooner the dots fall, the fewer long bouts there were; lines are fitted models."
    if baseline:
        reading = (
            "Dots below the baseline's diamonds mean fewer long bouts; lines are fitted models."
        )
    figure = Figure(f"survival-{key}", title, reading, height=300)
    if not ranking or not ranking.get("curve"):
        if ranking and ranking["reason"]:
            figure.empty = wording.sentence(f"no fit: {ranking['reason']}")
        return figure
    curve, (scale, unit) = ranking["curve"], duration_unit(epoch_s)
    durations = [duration * scale for duration in curve["duration"]]
    if baseline and len(baseline["duration"]):
        every = baseline["duration"]
        kept = np.unique(np.searchsorted(every, np.geomspace(every[0], every[-1], 30).round()))
        x, y = every[kept].tolist(), baseline["observed"][kept].tolist()
        figure.traces.append(draw.dots("Baseline", x, y, GREEN, "diamond-open"))
    figure.traces.append(draw.dots(observed, durations, curve["observed"], INK, marker={"size": 5}))
    for place, name in enumerate(ranked(ranking)):
        colour, dash, *_ = draw.style(place)
        shown = place < _SHOWN_MODELS or name == "power_law"
        label = f"{place + 1}. {wording.model_name(name)}"
        fitted = draw.line(label, durations, curve["fitted"][name], colour, dash)
        figure.traces.append(fitted | {"visible": shown or "legendonly"})
    lowest = min(share for share in curve["observed"] if share > 0)
    span = [math.log10(lowest) - 0.7, 0.1]
    figure.layout = draw.survival_axes(f"Bout length ({unit})", figure.traces, range=span)
    return figure


def duration_unit(epoch_s: int) -> tuple[int, str]:
    return (1, "minutes") if epoch_s == 60 else (epoch_s, "seconds")


def ranked(ranking: Result) -> list[str]:
    models = ranking["models"]
    return sorted(
        (n for n in models if models[n]["bic"] is not None), key=lambda n: models[n]["bic"]
    )


def scaling(
    key: str, now: Result | None, name: str = "Observed", baseline: Result | None = None
) -> Figure:
    """Draw the `spectrum` or the `dfa` of a result of `analytics.maczak.scaling`."""
    title, reading, *titles = WORDS[key]
    figure = Figure(key, title, reading, layout=draw.log_log(*titles), height=280)
    if now and key in now["curves"]:
        if baseline and key in baseline["curves"]:
            figure.traces += sloped(key, "Baseline", baseline, GREEN, "dot", "diamond-open")
        figure.traces += sloped(key, name, now, BLUE, "solid", "circle")
    return figure


def sloped(key: str, name: str, result: Result, colour: str, dash: str, symbol: str) -> list[Trace]:
    """Return a curve's points, and its straight line over the range that was fitted."""
    x, y, exponent, (low, high) = CURVES[key]
    curve = result["curves"][key]
    fitted = [(a, b) for a, b in zip(curve[x], curve["fitted"], strict=True) if low <= a <= high]
    label = f"{name}: {exponent.partition('_')[2]} {result[exponent]:.2f}"
    points = draw.dots(label, curve[x], curve[y], colour, symbol, legendgroup=name)
    if "error" in curve:
        points["error_y"] = {"array": draw.short(curve["error"]), "thickness": 1, "width": 0}
    along = [a for a, _ in fitted], [b for _, b in fitted]
    return [points, draw.line(label, *along, colour, dash, legendgroup=name, showlegend=False)]


def fasmer_survival(kind: str, fasmer: Result) -> Figure:
    reading = "The exponent is how steeply the line falls: steeper means fewer long bouts."
    figure = Figure(f"fasmer-{kind}", f"{kind.capitalize()} bouts", reading, height=280)
    if curve := fasmer["curves"].get(kind):
        label = f"Pooled exponent {fasmer[f'{kind}_exponent']:.2f}"
        figure.traces = [
            draw.dots("Observed", curve["minutes"], curve["observed"], INK, marker={"size": 5}),
            draw.line(label, curve["fit_minutes"], curve["fitted"], ORANGE),
        ]
        figure.layout = draw.survival_axes("Bout length (minutes)", figure.traces)
    return figure


def sweep(kind: str, swept: Result | None, epoch_s: int) -> Figure:
    figure = sweep_figure(kind)
    scale, unit = duration_unit(epoch_s)
    for step in swept["steps"] if swept else ():
        if step["factor"] in SWEEP_FACTORS and "curve" in step:
            lengths = [duration * scale for duration in step["curve"]["duration"]]
            figure.traces.append(sweep_line(step["factor"], lengths, step["curve"]["observed"]))
    figure.layout = draw.survival_axes(f"Bout length ({unit})", figure.traces)
    return figure


def sweep_figure(kind: str) -> Figure:
    reading = "Where the curves lie together, the result does not hinge on the threshold."
    return Figure(f"sweep-{kind}", f"{kind.capitalize()} bouts by threshold", reading, height=280)


def sweep_line(factor: float, lengths: list[float], shares: list[float]) -> Trace:
    colour, dash, *_ = draw.style((SWEEP_FACTORS.index(factor) - 2) % len(SWEEP_FACTORS))
    return draw.line(f"{factor:g} \N{MULTIPLICATION SIGN} threshold", lengths, shares, colour, dash)
