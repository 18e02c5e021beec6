"""The papers' figures for groups of recordings."""

from html import escape
from typing import Any

import numpy as np

from edge.plots import figure as draw
from edge.plots import scaling
from edge.plots.figure import Figure
from edge.views import wording

Result = dict[str, Any]
Curve = tuple[list[float], list[float]]
PLOTTED = (
    "fasmer.active_exponent",
    "fasmer.rest_exponent",
    "fasmer.active_mean_minutes",
    "fasmer.rest_mean_minutes",
    "maczak.dfa_alpha",
    "rhythm.interdaily_stability",
)
_SPREAD = 0.5  # of a group's column, over which its points are laid
_GOLDEN = 0.618034  # its multiples fill an interval evenly, however many there are
_MULTIPLES = "Bout length (multiples of xmin)"


def people(result: Result) -> list[Figure]:
    """Draw each person as a point, and each group's mean as a bar, for the main measures."""
    places = [path.split(".") for path in PLOTTED]
    rows = [
        (each["group"], each["file"], [each[section][key] for section, key in places])
        for each in result["recordings"]
    ]
    return [
        _points(result, path, [(group, file, values[at]) for group, file, values in rows])
        for at, path in enumerate(PLOTTED)
    ]


def _points(result: Result, path: str, rows: list[tuple[str, str, float | None]]) -> Figure:
    title = wording.label(path.partition(".")[2])
    reading = "Each point is one person, and the line is the group's mean."
    figure = Figure(f"people-{path.replace('.', '-')}", title, reading, height=260)
    for index, group in enumerate(result["groups"]):
        own = [(file, value) for name, file, value in rows if name == group and value is not None]
        if not own:
            continue
        colour, _, symbol, _ = draw.style(index)
        x = [index + _SPREAD * ((0.5 + at * _GOLDEN) % 1 - 0.5) for at in range(len(own))]
        mean = result["measures"][path]["groups"][group]["mean"]
        hover = {"text": [escape(file) for file, _ in own], "hoverinfo": "text+y"}
        name, ends = f"{group} (n = {len(own)})", [index - 0.35, index + 0.35]
        figure.traces += [
            draw.dots(name, x, [y for _, y in own], colour, symbol, legendgroup=name, **hover),
            draw.line(name, ends, [mean, mean], draw.INK, legendgroup=name, showlegend=False),
        ]
    groups = [escape(group, quote=False) for group in result["groups"]]
    columns = {"tickvals": list(range(len(groups))), "ticktext": groups, "showgrid": False}
    figure.layout = draw.axes("", "", xaxis=columns | {"range": [-0.5, len(groups) - 0.5]})
    return figure


def mean_survival(curves: list[Curve]) -> Curve:
    """Average step curves that start at 1, as far as half of them reach."""
    reach = float(np.median([lengths[-1] for lengths, _ in curves]))
    grid = np.unique(np.geomspace(1, reach, 50).round())
    shares = [np.append(y, 0.0)[np.searchsorted(x, grid)] for x, y in curves]
    return grid.tolist(), np.mean(shares, axis=0).tolist()


def fasmer_survival(result: Result, kind: str) -> Figure:
    reading = "A group whose mean curve lies lower has fewer long bouts."
    figure = Figure(f"fasmer-{kind}", f"{kind.capitalize()} bouts", reading, height=280)
    for index, group in enumerate(result["groups"]):
        own = (r["fasmer"]["curves"].get(kind) for r in result["recordings"] if r["group"] == group)
        if curves := [(curve["minutes"], curve["observed"]) for curve in own if curve]:
            name = f"{group} (n = {len(curves)})"
            figure.traces.append(draw.line(name, *mean_survival(curves), *draw.style(index)[:2]))
    figure.layout = draw.survival_axes("Bout length (minutes)", figure.traces)
    return figure


def exceedance(result: Result, part: str, kind: str) -> Figure:
    reading = "The longest bar is the model most likely to be the commonest in that group."
    title = f"{kind.capitalize()} bouts, {part}"
    figure = Figure(f"exceedance-{part}-{kind}", title, reading)
    selection = result["chapman"][part][kind]
    if selection is None:
        figure.empty = "No recording has this fit."
        return figure
    for index, group in enumerate(result["groups"]):
        if found := selection["groups"].get(group):
            colour, _, _, hatch = draw.style(index)
            pattern = {
                "shape": hatch,
                "fgcolor": colour,
                "bgcolor": draw.CARD,
                "size": 4,
                "solidity": 0.45,
            }
            bars = {
                "type": "bar",
                "orientation": "h",
                "name": f"{group} (n = {found['n']})",
                "x": [round(model["exceedance"], 4) for model in found["models"].values()],
                "y": [
                    wording.model_name(name).replace(" + ", " +<br>") for name in found["models"]
                ],
                "marker": {
                    "color": colour,
                    "line": {"color": colour, "width": 1},
                    "pattern": pattern,
                },
            }
            figure.traces.append(bars)
    figure.height = 60 + 7 * max(28, 10 * len(figure.traces) + 4)
    figure.layout = draw.axes(
        "Exceedance probability",
        "",
        xaxis={"range": [0, 1], "dtick": 0.5},
        yaxis={"autorange": "reversed", "tickfont": {"size": 11}},
    )
    return figure


def sweep(result: Result, kind: str) -> Figure:
    """Each recording is fitted from its own xmin, so lengths are scaled by it before the mean."""
    figure = scaling.sweep_figure(kind)
    sweeps = [(r["chapman"]["threshold_sweep"] or {}).get(kind) for r in result["recordings"]]
    for factor in scaling.SWEEP_FACTORS:
        curves = [
            ([x / swept["xmin"] for x in step["curve"]["duration"]], step["curve"]["observed"])
            for swept in filter(None, sweeps)
            for step in swept["steps"]
            if step["factor"] == factor and "curve" in step
        ]
        if curves:
            figure.traces.append(scaling.sweep_line(factor, *mean_survival(curves)))
    figure.layout = draw.survival_axes(_MULTIPLES, figure.traces)
    return figure


def ensemble(result: Result, key: str) -> Figure:
    title, reading, x, y = scaling.WORDS[key]
    layout = draw.log_log(x, f"{y.partition(' (')[0]} (normalised)")
    figure = Figure(f"ensemble-{key}", title, reading, layout=layout, height=300)
    figure.empty = "This needs two recordings in a group."
    for index, (group, signals) in enumerate(result["maczak"]["groups"].items()):
        if key in signals["counts"]["curves"]:
            figure.traces += scaling.sloped(key, group, signals["counts"], *draw.style(index)[:3])
    return figure
