"""Daily measures, window exponents and evidence over time."""

import datetime as dt
import math
from collections.abc import Callable, Iterable
from typing import Any

from alerts import plain
from alerts.detector import WATCH_SHARE
from alerts.explain import CARRY_OVER
from alerts.lifecycle import SHIFT
from alerts.verdict import Band
from analytics.days.daily import MIN_WORN_HOURS
from edge.plots import figure as draw
from edge.plots.figure import BLUE, GREEN, INK, MUTED, ORANGE, Figure, Trace
from edge.views.comparison import average, usual_range

Day = dict[str, Any]  # from edge.views.history.describe_day
_MEAN_DAYS, _FEWEST_DAYS, _FEWEST_DOTS = 7, 4, 2
_STUDENT_T = {4: 3.182, 5: 2.776, 6: 2.571, 7: 2.447}  # two-sided 95%, by the number of days
# Key, title, axis, and how to read it.
EXPONENTS = (
    (
        "active_exponent",
        "Active exponent",
        "Exponent (no unit)",
        "A lasting rise above usual means fewer long spells of activity.",
    ),
    (
        "rest_exponent",
        "Rest exponent",
        "Exponent (no unit)",
        "A lasting fall below usual means more long rests.",
    ),
    (
        "dfa_alpha",
        "DFA exponent",
        "DFA alpha (no unit)",
        "A lasting fall below usual means that movement is more erratic.",
    ),
    (
        "active_stretch_minutes",
        "Long spells of activity",
        "Minutes, weighted by length",
        "A lasting fall below usual means that activity comes in shorter spells.",
    ),
)
SECONDS = (
    (
        "active_exponent_1s",
        "Active exponent of seconds",
        "Exponent (no unit)",
        "A lasting rise above usual means briefer bursts of movement.",
    ),
    (
        "rest_exponent_1s",
        "Rest exponent of seconds",
        "Exponent (no unit)",
        "A lasting fall below usual means longer pauses.",
    ),
)
VARIABILITY = (
    (
        "sleep_hours",
        "Sleep",
        "Hours",
        "A lasting fall below usual means shorter nights.",
    ),
    (
        "mean_count",
        "Movement",
        "Mean {unit} a minute",
        "Higher means more movement over the day.",
    ),
    (
        "rest_stretch_minutes",
        "Long spells of rest",
        "Minutes, weighted by length",
        "A lasting rise above usual means that rests last longer.",
    ),
    (
        "sd_mean",
        "Spread of activity",
        "SD / mean (ratio)",
        "Higher means a sharper contrast between busy and quiet minutes.",
    ),
    (
        "rmssd_sd",
        "Minute-to-minute change",
        "RMSSD / SD (ratio)",
        "Higher means that activity jumps more from one minute to the next.",
    ),
    (
        "morning_sample_entropy",
        "Disorder in the morning",
        "Sample entropy (nats)",
        "Higher means that the morning's movement is harder to predict.",
    ),
    (
        "intradaily_variability",
        "Intradaily variability",
        "Variability (ratio)",
        "Higher means more switching between rest and activity from hour to hour.",
    ),
)
_WINDOWS = {
    "active": "Active bouts, in minutes",
    "rest": "Rest bouts, in minutes",
    "active_1s": "Active bouts, in seconds",
    "rest_1s": "Rest bouts, in seconds",
}


class Trends:
    """Figures that share one run of days, and the marks of its shift alerts."""

    def __init__(self, described: Iterable[Day], alerts: list[dict[str, Any]], unit: str) -> None:
        self._unit = unit
        days = [_plotted(day) for day in described]
        known = {day["date"]: day for day in days}
        first, last = (dt.date.fromisoformat(days[i]["date"]) if days else None for i in (0, -1))
        count = (last - first).days + 1 if first and last else 0
        self._dates = [str(first + dt.timedelta(n)) for n in range(count) if first]
        self._days = [known.get(date) for date in self._dates]
        # An alert is raised as its day ends, so it is marked on that day.
        ends = {day["end"]: day["date"] for day in days}
        shifts = [alert for alert in alerts if alert["kind"] == SHIFT]
        self._marks = {
            "Alert": [ends[a["raised_at"]] for a in shifts if a["raised_at"] in ends],
            "Change began": [a["onset"][:10] for a in shifts if a["onset"][:10] in self._dates],
        }

    def evidence(self) -> Figure:
        reading = "It grows while days are unusual; an alert begins at the limit and ends at zero."
        figure = Figure("evidence", "Evidence of a change", reading)
        figure.empty = "Evidence is gathered once the baseline has been learnt."
        shares = self._column(
            lambda day: (
                100 * day["evidence"] / day["limit"]
                if day["level"] not in (None, "learning")
                else None
            )
        )
        if not _any(shares):
            return figure
        ends, watch = [self._dates[0], self._dates[-1]], round(100 * WATCH_SHARE)
        traces = [
            draw.line(
                "Evidence", self._dates, shares, BLUE, mode="lines+markers", marker={"size": 4}
            ),
            draw.line("Alert limit", ends, [100, 100], ORANGE, "dash"),
            draw.line("Watch", ends, [watch, watch], MUTED, "dot", line={"width": 1}),
        ]
        return self._finish(figure, traces, "Percent of the limit", rangemode="tozero")

    def daily(self, key: str, title: str, unit: str, reading: str) -> Figure:
        figure = Figure(key.replace("_", "-"), title, reading)
        figure.empty = f"This is drawn once there are {_FEWEST_DOTS} valid days."
        values = self._column(lambda day: day["values"][key])
        if len(values) - values.count(None) < _FEWEST_DOTS:
            return figure
        left_out = self._column(lambda day: day["left_out"])
        kept = [None if out else value for value, out in zip(values, left_out, strict=True)]
        aside = [value if out else None for value, out in zip(values, left_out, strict=True)]
        weeks = [_week(kept[: end + 1]) for end in range(len(kept))]
        means, lows, highs = zip(*(_mean_and_interval(key, week) for week in weeks), strict=True)
        of_a_day = self._column(lambda day: day["bands"][key])
        usual = [band and band.usual for band in of_a_day]
        ranges = [
            usual_range(key, band, len(week)) if band and week else None
            for band, week in zip(of_a_day, weeks, strict=True)
        ]
        low, high = [each and each.low for each in ranges], [each and each.high for each in ranges]
        traces = [
            *self._usual("Range of usual weeks", low, high),
            draw.line("Usual", self._dates, usual, GREEN, "dash", line={"width": 1.5}),
            *draw.band("95% interval", self._dates, lows, highs, draw.PALE_BLUE),
            draw.dots("Day", self._dates, kept, MUTED, marker={"size": 4}),
            draw.dots("Left out", self._dates, aside, MUTED, "x-thin-open"),
            draw.line("7-day mean", self._dates, means, BLUE),
        ]
        return self._finish(figure, traces, unit.format(unit=self._unit))

    def windows(self, window_days: int) -> list[Figure]:
        reading = f"Higher means fewer long bouts in the {window_days} days up to that date."
        figures = []
        for key, title in _WINDOWS.items():
            values, lows, highs = (
                self._column(lambda day, k=key, part=part: day["window"][k][part])
                for part in range(3)
            )
            if _any(values):
                traces = [
                    *self._usual(
                        "Baseline's range", *self._while_learning(lows, highs, window_days)
                    ),
                    *draw.band("95% interval", self._dates, lows, highs, draw.PALE_BLUE),
                    draw.line(
                        "Fit", self._dates, values, BLUE, mode="lines+markers", marker={"size": 3}
                    ),
                ]
                figure = Figure(f"window-{key}", title, reading)
                figures.append(self._finish(figure, traces, "Power-law index (no unit)"))
        return figures

    def wear(self) -> Figure:
        reading = "A day is judged only if the device was worn for long enough."
        figure = Figure(
            "wear", "Wear time", reading, empty="This follows when the first day is over."
        )
        hours = self._column(lambda day: day["worn_minutes"] / 60)
        bars = {"type": "bar", "name": "Worn", "x": self._dates, "y": draw.short(hours)}
        ends = self._dates[:1] + self._dates[-1:]
        traces = [
            bars | {"marker": {"color": draw.MID_BLUE}},
            draw.line("Needed", ends, [MIN_WORN_HOURS] * len(ends), INK, "dash"),
        ]
        self._finish(figure, traces, "Hours a day", range=[0, 25], dtick=6).layout.pop(
            "shapes", None
        )
        return figure

    def _column(self, value: Callable[..., Any]) -> list[Any]:
        return [None if day is None else value(day) for day in self._days]

    def _usual(self, name: str, lows: list[Any], highs: list[Any]) -> list[Trace]:
        edge = {"width": 1, "dash": "dot", "color": GREEN}
        return draw.band(name, self._dates, lows, highs, draw.PALE_GREEN, line=edge)

    def _while_learning(
        self, lows: list[Any], highs: list[Any], window_days: int
    ) -> tuple[list[Any], list[Any]]:
        """Return, for each later day, the span of the whole windows of the learning period."""
        learnt: list[tuple[float, float]] = []
        was_learning = False
        spans: list[tuple[float | None, float | None]] = []
        for level, low, high in zip(self._column(lambda d: d["level"]), lows, highs, strict=True):
            if level == "learning" and not was_learning:
                learnt = []
            was_learning = level == "learning" if level else was_learning
            if was_learning and low is not None and high is not None:
                learnt.append((low, high))
            whole = [] if was_learning else learnt[window_days - 1 :] or learnt[-1:]
            spans.append((min(whole)[0], max(h for _, h in whole)) if whole else (None, None))
        return [span[0] for span in spans], [span[1] for span in spans]

    def _finish(self, figure: Figure, traces: list[Trace], unit: str, **yaxis: Any) -> Figure:
        figure.traces = [trace for trace in traces if _any(trace["y"])]
        if not figure.traces:
            return figure
        first, last = (dt.date.fromisoformat(self._dates[end]) for end in (0, -1))
        margin = dt.timedelta(1 + len(self._dates) // 60)
        dates = {"type": "date", "tickformat": "%e %b", "hoverformat": "%a %e %b %Y", "nticks": 6}
        dates["range"] = [str(first - margin), str(last + margin)]
        if len(self._dates) < 6:
            dates["dtick"] = 86_400_000
        figure.layout = draw.axes("", unit, xaxis=dates, yaxis=yaxis)
        figure.layout["shapes"] = [
            {
                "type": "line",
                **{"x0": date, "x1": date, "y0": 0, "y1": 1, "yref": "paper"},
                "line": {"color": ORANGE, "width": 2, "dash": dash},
                "name": name,
                "showlegend": index == 0,
            }
            for (name, dates_marked), dash in zip(
                self._marks.items(), ("solid", "dot"), strict=True
            )
            for index, date in enumerate(dates_marked)
        ]
        return figure


def _plotted(day: Day) -> Day:
    """Keep only what is drawn, as a year of whole days takes megabytes."""

    def picked(found: Day | None, *parts: str) -> tuple[Any, ...]:
        return tuple(map((found or {}).get, parts))

    values, keys = (
        day["measures"] | day["variability"],
        [row[0] for row in EXPONENTS + SECONDS + VARIABILITY],
    )
    kept = ("date", "end", "level", "evidence", "limit", "left_out", "worn_minutes")
    return {key: day[key] for key in kept} | {
        "values": {key: values.get(key) for key in keys},
        "bands": {key: (band := day["bands"].get(key)) and Band(**band) for key in keys},
        "window": {key: picked(day["window"].get(key), "value", "low", "high") for key in _WINDOWS},
    }


def _any(values: list[Any]) -> bool:
    return any(value is not None for value in values)


def _week(values: list[float | None]) -> list[float]:
    """Return the last week's values, or none if they are too few for a mean."""
    known = [value for value in values[-_MEAN_DAYS:] if value is not None]
    return known if values[-1] is not None and len(known) >= _FEWEST_DAYS else []


def _mean_and_interval(key: str, week: list[float]) -> tuple[float | None, ...]:
    """Return the mean as it is judged and its 95% interval, allowing for days being alike."""
    if not week:
        return None, None, None
    mean, logged = average(key, week), plain.is_logged(key) and min(week) > 0
    deviations = [math.log(value / mean) if logged else value - mean for value in week]
    variance = sum(each**2 for each in deviations) / (len(week) - 1)
    margin = _STUDENT_T[len(week)] * math.sqrt(CARRY_OVER * variance / len(week))
    if logged:
        return mean, mean / math.exp(margin), mean * math.exp(margin)
    return mean, mean - margin, mean + margin
