"""A shift in words that a carer understands, with the figures behind them."""

import datetime
import math

import numpy as np

from alerts import plain
from alerts.verdict import EXPONENTS, MEASURES, Change, Pattern, Shift, natural
from analytics.arrays import Floats
from analytics.days.daily import LABELS, SECONDS, WAKING

CAUTION = (
    "This is not a diagnosis: illness, travel or a new routine can do the same, and no study has "
    "validated these measures as a predictor of relapse."
)
CARRY_OVER = 1.8  # days resemble their neighbours, so their mean varies this much more
RESEMBLES_FROM_SDS = 0.6
# Among patterns this plain the first is named: near-total stillness is also very irregular.
PLAIN_FROM_SDS = 3.0
# The measures that define each published pattern, and which way they move.
_SIGNS: dict[Pattern, dict[str, int]] = {
    "shorter_activity": {"active_exponent": 1, "active_stretch_minutes": -1},
    "longer_rest": {"rest_exponent": -1, "rest_stretch_minutes": 1},
    "disorder": {"rmssd_sd": 1, "log_rmssd_sd": 1, "dfa_alpha": -1},
}
_HEADLINES: dict[Pattern, str] = {
    "shorter_activity": "spells of activity have been shorter than usual",
    "longer_rest": "spells of rest have been longer than usual",
    "disorder": "movement has been more irregular from minute to minute than usual",
    "short_nights": "nights have been shorter than usual",
    "none": "the pattern of activity and rest has been different from usual",
}
RESEMBLANCES: dict[Pattern, str] = {
    "shorter_activity": "Studies have reported shorter activity in groups with depression.",
    "longer_rest": "Studies have reported longer rest in groups with schizophrenia.",
    "disorder": "Studies have reported more minute-to-minute disorder in groups with mania.",
    "short_nights": "Less sleep is a well-known early sign of mania, and has many other causes.",
    "none": "It resembles none of the published patterns.",
}
_EXPONENTS = (*EXPONENTS, *SECONDS)
_STILL_DAYS_SDS = 2.0


def explain(
    onset: datetime.date,
    valid_days: int,
    latest: Floats,
    centre: Floats,
    sd: Floats,
    *,
    nights_shrank: bool,
) -> Shift:
    """Describe the `latest` of the `valid_days` since the onset, a row each, against usual."""
    latest, centre, sd = (columns[..., : len(MEASURES)] for columns in (latest, centre, sd))
    after, margin = _means_and_margins(latest, sd)
    in_sds = dict(zip(MEASURES, ((after - centre) / sd).tolist(), strict=True))
    # Nights are measured against the days, so they also seem to shrink when the days fall still.
    fell_still = in_sds["waking_mean_count"] < -_STILL_DAYS_SDS
    pattern = "short_nights" if nights_shrank and not fell_still else _pattern(in_sds)
    rows = natural(np.array([centre, after, after - margin, after + margin])).T
    changes = {
        key: Change(key, LABELS[key], *(float(f"{value:.5g}") for value in row))
        for key, row in zip(MEASURES, rows.tolist(), strict=True)
        if all(map(math.isfinite, row))
    }
    for key in changes.keys() & WAKING.keys():
        if key.removeprefix("waking_") in changes:  # they stand in where the hours of wear differ
            del changes[key]
    summary = f"Since about {onset.day} {onset:%B %Y}, {_HEADLINES[pattern]}."
    basis = f"This rests on {valid_days} valid days"
    if len(latest) < valid_days:
        basis += f"; the figures are for the latest {len(latest)}"
    sentences = [
        summary,
        *_in_plain_words(list(changes.values()), pattern),
        basis + ".",
        *_exponents(changes),
        RESEMBLANCES[pattern],
        CAUTION,
    ]
    return Shift(onset, pattern, valid_days, summary, " ".join(sentences), list(changes.values()))


def _means_and_margins(days: Floats, usual_sd: Floats) -> tuple[Floats, Floats]:
    """Return each measure's mean, NaN if it was never defined, and half its 95% interval."""
    known = (~np.isnan(days)).sum(axis=0)
    n = np.where(known, known, np.nan)
    means = np.nansum(days, axis=0) / n
    variances = np.nansum((days - means) ** 2, axis=0) / np.maximum(n - 1, 1)
    # A few days can agree by chance, so they are taken to vary no less than usual.
    return means, 1.96 * np.sqrt(CARRY_OVER * np.fmax(variances, usual_sd**2) / n)


def _pattern(in_sds: dict[str, float]) -> Pattern:
    def strength(pattern: Pattern) -> float:
        moves = [
            sign * in_sds.get(prefix + key, math.nan)
            for key, sign in _SIGNS[pattern].items()
            for prefix in ("", "waking_")
        ]
        known = [move for move in moves if not math.isnan(move)]
        return min(sum(known) / max(len(known), 1), PLAIN_FROM_SDS)

    best = max(_SIGNS, key=strength)
    return best if strength(best) >= RESEMBLES_FROM_SDS else "none"


def _in_plain_words(changes: list[Change], pattern: Pattern) -> list[str]:
    """Tell what changed most, then the other everyday measures."""
    main, known = plain.main_changes(changes, pattern), plain.by_measure(changes)
    others = [known[key] for key in plain.EVERYDAY if key in known and known[key] not in main]
    return [plain.sentence(change) for change in main + others]


def _exponents(changes: dict[str, Change]) -> list[str]:
    sentences = []
    for change in (changes[key] for key in _EXPONENTS if key in changes):
        figures = (
            f"from {change.before:.2f} to {change.after:.2f} "
            f"(95% interval {change.low:.2f} to {change.high:.2f})"
        )
        if plain.could_be_chance(change):
            sentences.append(f"The {change.label} went {figures}, which alone could be chance.")
        else:
            rose = change.after > change.before
            meaning = plain.headline(change.measure, higher=rose).lower()
            sentences.append(
                f"The {change.label} {'rose' if rose else 'fell'} {figures}: {meaning}."
            )
    return sentences
