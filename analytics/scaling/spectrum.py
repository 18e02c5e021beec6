"""Power spectra in log-spaced bins, as in Maczák et al. 2024."""

from typing import NamedTuple

import numpy as np

from analytics.arrays import Floats, distinct, zeroed
from analytics.errors import Undefined
from analytics.scaling.dfa import varying_values
from analytics.scaling.lines import Line, line_within

FIT_RANGE_HZ = (1e-4, 1e-2)
BINS_PER_DECADE = 10
MAX_EPOCH_S = 500  # leaves one decade of frequencies to fit
_MIN_CYCLES = 4  # of the slowest fitted frequency
_EDGES_HZ = 10 ** (np.arange(-8 * BINS_PER_DECADE, BINS_PER_DECADE + 1) / BINS_PER_DECADE)


class Spectrum(NamedTuple):
    """One entry for each bin that holds a Fourier frequency."""

    frequency_hz: Floats  # the geometric mean of the bin's frequencies
    density: Floats  # S(f), one-sided, per Hz
    power: Floats  # P(f), the density summed over the bin
    n: Floats  # Fourier frequencies in the bin


def spectral_beta(counts: Floats, epoch_s: float) -> float:
    """Return minus the log-log slope of the spectrum from 1e-4 to 1e-2 Hz, or to Nyquist."""
    return -spectrum_line(binned_spectrum(counts, epoch_s)).slope


def binned_spectrum(counts: Floats, epoch_s: float) -> Spectrum:
    """Return the periodogram averaged in ten bins a decade.

    From 1e-4 Hz up, missing epochs are cut out and the rest joined: filling them would add white
    noise and flatten the slope. Below that, where the clock time of the daily rhythm matters, the
    transform sums over the measured epochs at their true times.
    """
    values = varying_values(counts, epoch_s, _MIN_CYCLES / FIT_RANGE_HZ[0], MAX_EPOCH_S)
    spectrum = _binned(values - values.mean(), epoch_s, len(values))
    if len(values) < len(counts):
        timed = _binned(zeroed(counts - values.mean()), epoch_s, len(values))
        slow, fast = timed.frequency_hz < FIT_RANGE_HZ[0], spectrum.frequency_hz >= FIT_RANGE_HZ[0]
        spectrum = Spectrum(*np.hstack((np.array(timed)[:, slow], np.array(spectrum)[:, fast])))
    if spectrum.density.min() <= 1e-20 * spectrum.density.max():
        raise Undefined("the signal repeats exactly, so its spectrum has no slope")
    return spectrum


def spectrum_line(spectrum: Spectrum) -> Line:
    return line_within(spectrum.frequency_hz, unbiased_in_log(spectrum), FIT_RANGE_HZ)


def unbiased_in_log(spectrum: Spectrum) -> Floats:
    """Return the density, raised so that its logarithm is right on average.

    The log of a mean of n periodogram values is low by log n - digamma(n). Slow bins hold the
    fewest, so a single day's slope would come out too flat.
    """
    return spectrum.density * np.exp(1 / (2 * spectrum.n) + 1 / (12 * spectrum.n**2))


def _binned(deviations: Floats, epoch_s: float, n_measured: int) -> Spectrum:
    frequency_hz = np.fft.rfftfreq(len(deviations), epoch_s)[1:]
    density = np.abs(np.fft.rfft(deviations)[1:]) ** 2 * (2 * epoch_s / n_measured)
    starts = distinct(np.searchsorted(frequency_hz, _EDGES_HZ))
    starts = starts[starts < len(frequency_hz)]
    n = np.diff(starts, append=len(frequency_hz)).astype(float)
    sums = np.add.reduceat(density, starts)
    centres_hz = np.exp(np.add.reduceat(np.log(frequency_hz), starts) / n)
    return Spectrum(centres_hz, sums / n, sums * frequency_hz[0], n)
