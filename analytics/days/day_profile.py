"""The variability and rhythm of one day, for the monitor to store."""

from datetime import tzinfo

from analytics.arrays import Floats
from analytics.clock import local_minutes
from analytics.days.rhythm import rhythm_measures
from analytics.papers import krane_gartiser
from analytics.reasons import Measures, Reasons


def day_profile(start_s: int, minutes: Floats, zone: tzinfo) -> Measures:
    """Return Krane-Gartiser's measures and the rhythm's, each None if the day cannot give it.

    `minutes` is NaN where missing or not worn. Interdaily stability is left out: it needs days.
    """
    clock, reasons = local_minutes(start_s, len(minutes), zone), Reasons()
    rhythm = rhythm_measures(minutes, clock, reasons)
    del rhythm["interdaily_stability"]
    return krane_gartiser.day_measures(minutes, clock, reasons) | rhythm
