"""A comparison with usual as words and as shapes, which a template draws without any script."""

import datetime as dt
from dataclasses import dataclass, field

from alerts import plain
from edge.plots.ticks import round_numbers
from edge.views import wording
from edge.views.comparison import Comparison

_WILD_RATIO = 3  # one wild day must not flatten all the others, so it is drawn at the edge
_PADDING = 0.1
_MOST_TICK_STEPS = 5
_SYMBOLS = {"minutes": " min", "minutes an hour": " min", "hours": " h", "as an exponent": ""}


@dataclass
class Chart:
    """Places are percentages of the drawing, from its left and its top."""

    id: str
    title: str
    figure: str
    verdict: str
    side: int
    dates: tuple[str, str]
    dots: list[tuple[float, float, bool]] = field(default_factory=list)  # and whether it counts
    ticks: list[tuple[float, str]] = field(default_factory=list)
    labels: dict[dt.date, str] = field(default_factory=dict)  # the dots as text
    span: tuple[float, float] | None = None
    average_y: float | None = None
    usual_y: float | None = None
    range_y: tuple[float, float] | None = None
    headline: str = ""
    since: str = ""
    alternative: str = ""


def charts(comparisons: list[Comparison], *, of_alert: bool) -> list[Chart]:
    return [_chart(found, of_alert) for found in comparisons]


def _chart(found: Comparison, of_alert: bool) -> Chart:
    measure = found.measure
    drawn = Chart(
        id=f"compared-{measure.replace('_', '-')}",
        title=plain.title(measure),
        figure=_figure(found),
        verdict=_verdict(found, of_alert),
        side=found.side,
        dates=(wording.short_day(found.first), wording.short_day(found.last)),
        since=wording.short_day(found.average.first) if found.average else "",
    )
    drawn.headline = plain.headline(measure, higher=found.side > 0) if found.side else drawn.title
    drawn.alternative = _alternative(found, drawn)
    _place(found, drawn)
    return drawn


def _figure(found: Comparison) -> str:
    if found.average and found.usual:
        return plain.against_usual(found.measure, found.average.value, found.usual.usual)
    if found.average and plain.words(found.measure).unit:
        return plain.amount(found.measure, found.average.value)
    return ""


def _verdict(found: Comparison, of_alert: bool) -> str:
    if found.why_not:
        return found.why_not
    if of_alert:
        return ("Clearly lower", "No clear change", "Clearly higher")[found.side + 1]
    return f"{('Below', 'In', 'Above')[found.side + 1]} the usual range"


def _alternative(found: Comparison, drawn: Chart) -> str:
    count = wording.counted(len(found.values), "day")
    said = [f"{drawn.title} on {count} from {drawn.dates[0]} to {drawn.dates[1]}."]
    if found.average and drawn.figure:
        said.append(f"Average since {drawn.since}: {drawn.figure}.")
    return " ".join([*said, f"{drawn.verdict}."])


def _place(found: Comparison, drawn: Chart) -> None:
    mean, usual, words = found.average, found.usual, plain.words(found.measure)
    days = dict(sorted((found.values | found.set_aside).items()))
    marks = [*([mean.value] if mean else []), *([usual.low, usual.high] if usual else [])]
    if not days and not marks:
        return
    low, high = min([*days.values(), *marks]), max([*days.values(), *marks])
    if usual and plain.is_logged(found.measure):
        high = min(high, _WILD_RATIO * max(marks))
    padding = _PADDING * ((high - low) or abs(high) or 1)
    bottom, top = low - padding, high + padding
    day_count = (found.last - found.first).days + 1

    def x(date: dt.date, into_day: float) -> float:
        return round(max(100 * ((date - found.first).days + into_day) / day_count, 0), 2)

    def y(value: float) -> float:
        return round(100 * (top - min(value, top)) / (top - bottom), 1)

    drawn.dots = [(x(date, 0.5), y(value), date in found.values) for date, value in days.items()]
    if mean:
        drawn.span, drawn.average_y = (x(mean.first, 0), x(mean.last, 1)), y(mean.value)
    if usual:
        drawn.usual_y, drawn.range_y = y(usual.usual), (y(usual.high), y(usual.low))
    if words.unit or usual:
        factor = 100 / usual.usual if usual and not words.unit else words.factor
        symbol, decimals = _SYMBOLS.get(words.unit, "%"), words.decimals if words.unit else 0
        ticks = round_numbers(max(bottom, 0) * factor, top * factor, _MOST_TICK_STEPS)
        drawn.ticks = [(y(tick / factor), f"{tick:,g}{symbol}") for tick in ticks]
        for date, value in days.items():
            label = f"{value * factor:,.{decimals}f}{symbol}"
            drawn.labels[date] = label if date in found.values else f"({label})"
