"""Maczák et al. 2024: the 1/f scaling of activity, by spectrum and by DFA."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from analytics.arrays import Floats
from analytics.counting import signals
from analytics.errors import Undefined
from analytics.reasons import Reasons
from analytics.scaling import dfa, spectrum
from analytics.scaling.lines import Line, line_within, local_slopes

PEAK_HOURS = (24, 12)
MIN_DAYS = 3  # for the peaks and the corner
_CORNERS_HZ = np.geomspace(1e-5, 1e-3, 81)
_PIECE_MINUTES = 120
_NEED_GRAVITY = ("UFNM", "PIM(UFM)", "ZCM(UFM)", "TAT(UFM)", "ENMO")


def scaling(counts: Floats, epoch_s: float, reasons: Reasons) -> dict[str, Any]:
    """Return both exponents, the corner, the daily peaks and the curves of one signal."""
    curves: dict[str, Any] = {}
    result: dict[str, Any] = {
        **reasons.group(("psd_beta", "psd_r_squared"), _by_spectrum, counts, epoch_s, curves),
        **reasons.group(
            ("dfa_alpha", "dfa_beta", "dfa_r_squared"), _by_dfa, counts, epoch_s, curves
        ),
        "corner_hz": reasons.attempt("corner_hz", corner_frequency, counts, epoch_s),
    }
    for hours in PEAK_HOURS:
        keys, prefix = ("variance_percent", "times_background"), f"peak_{hours}h_"
        result |= reasons.group(keys, daily_peak, counts, epoch_s, hours, prefix=prefix)
    if result["psd_beta"] is None:
        reasons["one_over_f"] = reasons["psd_beta"]
    return result | {"one_over_f": _one_over_f(result["psd_beta"]), "curves": curves}


def corner_frequency(counts: Floats, epoch_s: float) -> float:
    """Return where a spectrum that is flat, then falls as a power law, fits best.

    The 24 and 12 hour waves are taken off first, as their peaks would leak into the bins around.
    """
    _require_days(counts, epoch_s)
    dfa.varying_values(counts, epoch_s, 0, spectrum.MAX_EPOCH_S)
    rest = counts.copy()
    rest[~np.isnan(counts)] -= _waves(counts, epoch_s, PEAK_HOURS)
    bins = spectrum.binned_spectrum(rest, epoch_s)
    kept = bins.frequency_hz <= spectrum.FIT_RANGE_HZ[1]
    for hours in PEAK_HOURS:
        kept &= np.abs(np.log10(bins.frequency_hz * hours * 3600)) > 0.05
    log_density = np.log(spectrum.unbiased_in_log(bins))[kept]
    # A bin's log has a variance of about 1/n; the constant allows for the shape being only rough.
    weights = (1 / bins.n[kept] + 0.02) ** -0.5
    fits = [
        np.polyfit(
            np.log(np.maximum(bins.frequency_hz[kept], hz)), log_density, 1, w=weights, full=True
        )
        for hz in _CORNERS_HZ[bins.frequency_hz[kept][-3] > _CORNERS_HZ]
    ]
    best = int(np.argmin([fit[1].sum() for fit in fits]))
    if best in (0, len(fits) - 1) or fits[best][0][0] > -0.25:
        raise Undefined("the spectrum has no corner between 1e-5 and 1e-3 Hz")
    return float(_CORNERS_HZ[best])


def daily_peak(counts: Floats, epoch_s: float, hours: float) -> dict[str, float]:
    """Return the variance that a wave of this period explains, and its height over the spectrum.

    The background is the mean power within an octave, judged from the median to ignore peaks.
    """
    _require_days(counts, epoch_s)
    values = dfa.varying_values(counts, epoch_s, 0, 3600)
    deviations, fitted = values - values.mean(), _waves(counts, epoch_s, [hours])
    cycles = np.fft.rfftfreq(len(counts), epoch_s) * hours * 3600
    power = np.abs(np.fft.rfft(np.nan_to_num(counts - values.mean()))) ** 2
    background = np.median(power[(cycles >= 0.5) & (cycles <= 2)]) / np.log(2)
    if background <= 1e-20 * power.max():
        raise Undefined("the signal repeats exactly, so its spectrum has no background")
    return {
        "variance_percent": 100 * float(fitted @ fitted / (deviations @ deviations)),
        "times_background": float(fitted @ fitted * len(values) / 2 / background),
    }


def _waves(counts: Floats, epoch_s: float, periods_h: Sequence[float]) -> Floats:
    """Return the least-squares sum of waves of these periods, at the measured epochs."""
    measured = np.flatnonzero(~np.isnan(counts))
    phases = np.outer(measured * epoch_s / 3600, 2 * np.pi / np.array(periods_h))
    waves = np.hstack((np.cos(phases), np.sin(phases)))
    waves -= waves.mean(axis=0)
    return np.asarray(waves @ np.linalg.lstsq(waves, counts[measured])[0])


def raw_scaling(xyz_g: Floats, has_gravity: bool, reasons: Reasons) -> dict[str, Any]:
    """Return the scaling of all 35 activity signals, and of seven acceleration signals."""
    result: dict[str, Any] = {}
    for section, epoch_s, found in zip(
        ("activity_signals", "acceleration_signals"), (60, 1), raw_signals(xyz_g), strict=True
    ):
        result[section] = {}
        for name, values in found.items():
            if not has_gravity and any(part in name for part in _NEED_GRAVITY):
                result[section][name] = None
                reasons[f"{section}.{name}"] = "the samples do not include gravity"
                continue
            inner = Reasons()
            result[section][name] = scaling(values, epoch_s, inner)
            reasons.adopt(f"{section}.{name}", inner)
    return result


def raw_signals(xyz_g: Floats) -> tuple[signals.Signals, signals.Signals]:
    """Return the activity signals by minute, and the acceleration signals' means by second.

    `xyz_g` is whole minutes at 10 Hz. It is filtered twice, as the thresholds need all of it.
    """
    levels = signals.Levels(signals.ACTIVITY_SIGNALS)
    held = levels.of(levels.merge(map(levels.tally, _pieces(xyz_g))))
    minutes: dict[str, list[Floats]] = {name: [] for name in signals.ACTIVITY_SIGNALS}
    seconds: dict[str, list[Floats]] = {name: [] for name in signals.UNFILTERED_LAST}
    for piece in _pieces(xyz_g):
        for name, parts in minutes.items():
            parts.append(signals.activity(name, piece, held))
        for name, parts in seconds.items():
            parts.append(piece[name].reshape(-1, signals.RATE_HZ).mean(axis=1))
    return (
        {name: np.concatenate(parts) for name, parts in minutes.items()},
        {name: np.concatenate(parts) for name, parts in seconds.items()},
    )


def ensemble(people: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Average the `curves` of several people, each scaled to a common level first."""
    spectra = [person["spectrum"] for person in people if "spectrum" in person]
    boxes = [person["dfa"] for person in people if "dfa" in person]
    result: dict[str, Any] = dict.fromkeys(
        ("psd_beta", "psd_r_squared", "dfa_alpha", "dfa_r_squared")
    )
    curves = {}
    if len(spectra) > 1:
        scaled = [(s["frequency_hz"], np.divide(s["density"], sum(s["power"]))) for s in spectra]
        hz, mean, error = _average(scaled, spectrum.BINS_PER_DECADE)
        line = line_within(hz, mean, spectrum.FIT_RANGE_HZ)
        result |= {"psd_beta": -line.slope, "psd_r_squared": line.r_squared}
        power = mean * hz * np.log(10) / spectrum.BINS_PER_DECADE
        curves["spectrum"] = _spectrum_curve(hz, mean, power, line) | {"error": error.tolist()}
    if len(boxes) > 1:
        # The level at 1,000 s does not depend on a recording's length.
        scaled = [
            (b["box_s"], b["fluctuation"] / np.interp(1e3, b["box_s"], b["fitted"])) for b in boxes
        ]
        box_s, mean, error = _average(scaled, 8)
        line = line_within(box_s, mean, dfa.FIT_RANGE_S)
        result |= {"dfa_alpha": line.slope, "dfa_r_squared": line.r_squared}
        curves["dfa"] = _dfa_curve(box_s, mean, line) | {"error": error.tolist()}
    return {"n": len(spectra), **result, "curves": curves}


def _average(curves: Sequence[tuple[Floats, Floats]], per_decade: int) -> tuple[Floats, ...]:
    """Return a common grid, and the mean and its standard error where half the curves reach."""
    grid = (np.arange(-8 * per_decade, 8 * per_decade) + 0.5) / per_decade
    rows = 10 ** np.array(
        [np.interp(grid, np.log10(x), np.log10(y), np.nan, np.nan) for x, y in curves]
    )
    n = np.count_nonzero(~np.isnan(rows), axis=0)
    kept = n >= max(2, len(curves) / 2)
    error = np.nanstd(rows[:, kept], axis=0, ddof=1) / np.sqrt(n[kept])
    return 10 ** grid[kept], np.nanmean(rows[:, kept], axis=0), error


def _pieces(xyz_g: Floats) -> Iterator[signals.Signals]:
    warm_up, step = signals.WARM_UP_S * signals.RATE_HZ, _PIECE_MINUTES * signals.MINUTE
    for first in range(0, len(xyz_g), step):
        before = xyz_g[first - warm_up : first] if first else np.full((warm_up, 3), np.nan)
        yield signals.by_minute(np.concatenate((before, xyz_g[first : first + step]), dtype=float))


def _by_spectrum(counts: Floats, epoch_s: float, curves: dict[str, Any]) -> dict[str, float]:
    bins = spectrum.binned_spectrum(counts, epoch_s)
    line = spectrum.spectrum_line(bins)
    curves["spectrum"] = _spectrum_curve(bins.frequency_hz, bins.density, bins.power, line)
    return {"psd_beta": -line.slope, "psd_r_squared": line.r_squared}


def _by_dfa(counts: Floats, epoch_s: float, curves: dict[str, Any]) -> dict[str, float]:
    box_s, fluctuation = dfa.fluctuation_curve(counts, epoch_s)
    line = line_within(box_s, fluctuation, dfa.FIT_RANGE_S)
    curves["dfa"] = _dfa_curve(box_s, fluctuation, line)
    return {
        "dfa_alpha": line.slope,
        "dfa_beta": 2 * line.slope - 1,
        "dfa_r_squared": line.r_squared,
    }


def _spectrum_curve(hz: Floats, density: Floats, power: Floats, line: Line) -> dict[str, Any]:
    return {
        "frequency_hz": hz.tolist(),
        "density": density.tolist(),
        "power": power.tolist(),
        "fitted": line.at(hz).tolist(),
        "local_beta": (-local_slopes(hz, density)).tolist(),
    }


def _dfa_curve(box_s: Floats, fluctuation: Floats, line: Line) -> dict[str, Any]:
    return {
        "box_s": box_s.tolist(),
        "fluctuation": fluctuation.tolist(),
        "fitted": line.at(box_s).tolist(),
        "local_beta": (2 * local_slopes(box_s, fluctuation) - 1).tolist(),
    }


def _one_over_f(beta: float | None) -> str | None:
    if beta is None:
        return None
    return "strict" if 0.8 < beta < 1.2 else "loose" if 0.5 < beta < 1.5 else "no"


def _require_days(counts: Floats, epoch_s: float) -> None:
    if np.count_nonzero(~np.isnan(counts)) * epoch_s < MIN_DAYS * 86_400:
        raise Undefined(f"needs {MIN_DAYS} measured days")
