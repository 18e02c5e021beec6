"""Times, numbers and names as people read them."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Any

from alerts import plain
from alerts.verdict import Change
from analytics.papers.fasmer import KINDS
from ingest.signals import SIGNALS, Signal

MODELS = {
    "power_law": "Power law",
    "exponential": "Exponential",
    "lognormal": "Lognormal",
    "weibull": "Weibull",
    "truncated_power_law": "Truncated power law",
    "biexponential": "Biexponential",
    "exponential_plus_truncated_power_law": "Exponential + truncated power law",
}
_ALERT_TITLES = {
    "shift": "The pattern has changed",
    "watch": "Worth watching",
    "no_data": "No data",
    "not_worn": "Not worn enough",
    "routine": "The nights have moved",
    "paused": "Monitoring is paused",
    "low_battery": "Low battery",
    "disk_full": "The disk is nearly full",
    "undelivered": "Notifications are failing",
    "monitor_fault": "The monitor is failing",
}
_LABELS = {
    "mean_count": "Mean count per minute",
    **{f"{kind}_mean_minutes": f"Mean {kind} bout (minutes)" for kind in KINDS},
    **{f"{kind}_longest_minutes": f"Longest {kind} bout (minutes)" for kind in KINDS},
    **{
        f"{kind}_long_percent": f"{kind.capitalize()} bouts over {most} minutes (%)"
        for kind, most in KINDS.items()
    },
    **{f"{kind}_exponent": f"Pooled {kind} exponent" for kind in KINDS},
    "epoch_seconds": "Epoch (seconds)",
    "corner_hz": "Corner frequency (Hz)",
    "one_over_f": "1/f noise",
}
_METRIC_UNITS = {"pim": "g·s", "tat": "s", "zcm": "crossings"}
_UNITS = (("day", 86_400, 2), ("hour", 3600, 1), ("minute", 60, 1))
_ACRONYMS = {"sd", "rmssd", "psd", "dfa", "l5", "m10", "mvpa"}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "!", "?")) else ".")


def sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", text.strip()) if text.strip() else []


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    for name, length_s, least in _UNITS:
        if seconds >= least * length_s:
            return counted(int(seconds // length_s), name)
    return counted(max(int(seconds), 0), "second")


def ago(seconds: float) -> str:
    if seconds >= 2 * 365 * 86_400:
        return f"{seconds // (365.25 * 86_400):.0f} years ago"
    return "just now" if seconds < 60 else f"{duration(seconds)} ago"


def day(iso: str) -> str:
    date = dt.date.fromisoformat(iso[:10])
    return f"{date:%a} {date.day} {date:%b %Y}"


def short_day(date: dt.date) -> str:
    return f"{date.day} {date:%b}"


def moment(iso: str) -> str:
    return f"{day(iso)}, {iso[11:16]}"


def since(date: dt.date, today: dt.date) -> str:
    """Name a day as one would in speech."""
    if 0 <= (today - date).days < 7:
        return f"{date:%A}"
    return f"{date.day} {date:%B}" + ("" if (today - date).days < 300 else f" {date.year}")


def number(value: object) -> str:
    if value is None:
        return "\N{EN DASH}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 99.95 <= abs(value) < 1e9 or not value else f"{value + 0:#.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def label(key: str) -> str:
    """Turn a key such as `morning_rmssd_sd` into words."""
    if key in _LABELS:
        return _LABELS[key]
    key = key.replace("rmssd_sd", "rmssd_over_sd").replace("_percent", "_(%)")
    words = " ".join(word.upper() if word in _ACRONYMS else word for word in key.split("_"))
    return words[:1].upper() + words[1:]


def alert_title(kind: str) -> str:
    return _ALERT_TITLES.get(kind) or label(kind)


def main_sentences(alert: dict[str, Any]) -> list[str]:
    """Word a shift from its figures, so that one stored by an older release reads the same."""
    changes = (Change(**change) for change in alert["changes"])
    return list(map(plain.sentence, plain.main_changes(changes, alert["pattern"])))


def strip_in_words(heights: list[float | None]) -> str:
    """Tell the half hours of a day, oldest first."""
    known = {index: height for index, height in enumerate(heights) if height is not None}
    said = "Movement in each half hour."
    if any(known.values()):
        hours = (len(heights) - 1 - max(known, key=known.__getitem__)) / 2
        said += f" Most was {hours:g} hours before the last data."
    missing = len(heights) - len(known)
    return said + f" No data for {duration(1800 * missing)}." * bool(missing)


def signal_name(signal: Signal) -> str:
    return SIGNALS[signal].name_and_unit


def unit(metric: str) -> str:
    """Name the unit of a source's minutes as they are judged."""
    if metric not in SIGNALS:
        return f"{metric.upper()} ({_METRIC_UNITS.get(metric, 'g')})"
    signal = SIGNALS[metric]
    return signal.unit + " above rest" * bool(signal.rest)


def measure_name(change: dict[str, Any], signal: Signal) -> str:
    """Give a measure the name that it has on other pages, with what it is exactly."""
    measure, exactly = change["measure"], str(change["label"])
    if not plain.has_words(measure):
        return exactly[:1].upper() + exactly[1:]
    if "stretch" in measure:
        exactly = "minutes, weighted by length"
    elif measure.endswith("mean_count"):
        exactly = f"mean {unit(signal)}" + " a minute" * SIGNALS[signal].adds_up
    title = plain.title(measure)
    return title if "exponent" in title else f"{title}: {exactly}"


def model_name(key: str) -> str:
    return MODELS.get(key) or label(key)


FILTERS: dict[str, Callable[..., object]] = {
    each.__name__: each
    for each in (
        sentence,
        sentences,
        counted,
        ago,
        day,
        short_day,
        moment,
        number,
        label,
        alert_title,
        main_sentences,
        measure_name,
        model_name,
        strip_in_words,
        signal_name,
    )
}
