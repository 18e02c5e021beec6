"""Arrays in, results out. No I/O and no clock. Only the names below are public."""

from analytics.bouts import BoutHistogram, classify, count_bouts
from analytics.errors import Undefined
from analytics.fits.power_law import fit_power_law
from analytics.scaling.dfa import dfa_alpha
from analytics.scaling.spectrum import spectral_beta

__all__ = [
    "BoutHistogram",
    "Undefined",
    "classify",
    "count_bouts",
    "dfa_alpha",
    "fit_power_law",
    "spectral_beta",
]
