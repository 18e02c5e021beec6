"""Notices about data and devices. Each check says what is wrong, FINE, or None if it cannot tell.

A check that cannot tell leaves its notice as it is, so a restart neither raises nor clears one.
"""

from typing import Final, Literal

import numpy as np

from alerts.lifecycle import Finding
from analytics.arrays import Bools, Floats
from analytics.days.daily import MIN_WORN_HOURS

FINE: Final = "fine"
Check = Finding | Literal["fine"] | None

LOW_BATTERY_PERCENT, CHARGED_PERCENT = 15, 30
LOW_DISK_MB, ENOUGH_DISK_MB = 200, 400
AWAITED_S = 3 * 86400  # a long weekend away, for a device that keeps its minutes
STUCK_S = 6 * 3600
# An unworn watch can repeat a small count for days: up to this many times the least it ever shows.
NOISE_FLOOR_RATIO = 20.5


def too_few_days(judged_days: int, of_days: int, *, unworn: bool) -> Finding:
    summary = "Too little data is arriving for the days to be judged."
    cure = "Keep the gateway on, and check that the device records all day and stays in its reach."
    if unworn:
        summary = "The device is not being worn enough for the days to be judged."
        cure = "Wear it day and night."
    count = f"{judged_days} of the last {of_days} days had the {MIN_WORN_HOURS} hours that count."
    return Finding(f"{summary} {cure}", f"{summary} {cure} {count}")


def new_baseline(device: str) -> Finding:
    summary = f"A new device, wear site or signal is in use ({device}), so it needs a baseline."
    why = "Different devices do not compare. This one can show no shift until that is learnt."
    return Finding(summary, f"{summary} {why}")


def other_person(device: str) -> Finding:
    """It names nobody, as this person's notices may be shared."""
    summary = f"{device} was set up under another person's id, so a new baseline is being learnt."
    cure = (
        "If this is the same person, set the earlier id again to go on with their history, and "
        "use `name` for what is shown."
    )
    return Finding(f"{summary} {cure}", f"{summary} {cure}")


def routine(moved_hours: float) -> Finding:
    summary = "Sleep has moved to other hours. Is there travel or shift work?"
    by = f"The latest nights are about {abs(moved_hours):.0f} hours"
    way = "later" if moved_hours > 0 else "earlier"
    cure = "If there is no such reason, it may be a good moment to ask how things are."
    return Finding(
        summary, f"{summary} {by} {way} than usual. {cure}", {"moved_hours": moved_hours}
    )


def wrong_clock(device: str) -> Finding:
    summary = f"{device} sends data dated years ago, so its clock seems to have been reset."
    cure = "That data is stored but not judged. Set the device's date and time."
    return Finding(summary, f"{summary} {cure}")


def outcome_unknown(device: str) -> Finding:
    summary = (
        f"It is not known whether the change has passed: {device}, which showed it, is not in use."
    )
    cure = "Wear that device again, or end the alert with `boutwatch accept-baseline`."
    return Finding(summary, f"{summary} {cure}")


def learning_again() -> Finding:
    summary = "A new baseline is being learnt, as too few of the earlier days compare with these."
    why = (
        "There was a long break, the hours of wear have changed, or a shift lasted long. "
        "No shift can be found meanwhile."
    )
    return Finding(summary, f"{summary} {why}")


def monitor_fault(fault: str | None) -> Check:
    if fault is None:
        return FINE
    summary = "New data is not being judged, because the monitor is failing."
    return Finding(summary, f"{summary} The cause: {fault}")


def silence(arrival_s: float | None, listening_s: float, now_s: float, limit_s: float) -> Check:
    """Judge by arrival time. Only the time since `listening_s` counts against the device."""
    if arrival_s is not None and now_s - arrival_s < limit_s:
        return FINE
    if now_s - listening_s < limit_s:
        return None
    summary = f"No data has arrived for over {limit_s / 3600:g} hours."
    return Finding(summary, f"{summary} Check that the device is on and can reach the gateway.")


def awaited(device: str) -> Finding:
    summary = f"Waiting for {device}: it has brought no data for over {AWAITED_S // 86400} days."
    why = (
        "Nothing is known of the days since. They are judged when it syncs, if it was charged "
        "and worn. If it is at home, check its battery and its Bluetooth."
    )
    return Finding(summary, f"{summary} {why}")


def best_device_silent(device: str) -> Finding:
    summary = f"{device} has given no data for over 10 days, and what is left sees far less."
    cure = "A change could be missed. Wear it again, or remove it from the configuration."
    return Finding(summary, f"{summary} {cure}")


def week_behind() -> Finding:
    summary = "The newest data is over a week old, so the days since have not been judged."
    return Finding(summary, f"{summary} Check that the gateway stays on, and the device's clock.")


def battery(device: str, percent: float | None) -> Check:
    if percent is None:
        return None
    if percent > LOW_BATTERY_PERCENT:
        return FINE if percent >= CHARGED_PERCENT else None
    summary = f"The battery of {device} is low."
    return Finding(summary, f"{summary} It is at {percent:.0f}%. Charge it.")


def disk(free_bytes: int) -> Check:
    if free_bytes >= LOW_DISK_MB * 1e6:
        return FINE if free_bytes >= ENOUGH_DISK_MB * 1e6 else None
    summary = "The gateway's disk is nearly full."
    return Finding(summary, f"{summary} Under {LOW_DISK_MB} MB is free; at none, recording stops.")


def undelivered(target: str, error: str) -> Finding:
    summary = f"Notifications to {target} are not getting through."
    return Finding(summary, f"{summary} They are kept and tried again. The last error: {error}.")


def sensor_fault(device: str, problem: str) -> Finding:
    summary = f"The sensor of {device} seems stuck or on the wrong scale."
    return Finding(summary, f"{summary} {problem[0].upper()}{problem[1:]}.")


def sample_loss(device: str, samples_share: float, minutes_share: float) -> Finding:
    summary = f"What {device} sends has too many gaps to be stored."
    lost = {"samples_lost_percent": samples_share, "loss_percent": minutes_share}
    figures = (
        f"Lately {samples_share:.0%} of its samples were missing, and {minutes_share:.0%} of its "
        "minutes were lost."
    )
    cure = "Bring it nearer to the gateway, turn off battery saving, and sample at 10 Hz or more."
    details = {key: round(100 * share, 1) for key, share in lost.items()}
    return Finding(summary, f"{summary} {figures} {cure}", details)


class Repeats:
    """Follows for how long a device has sent one and the same value."""

    def __init__(self) -> None:
        self.all_have_varied = False
        self._varied: Bools | bool = False
        self._last: Floats | None = None
        self._same_s = 0.0
        self._least = np.inf

    def see_counts(self, counts: Floats, epoch_s: int) -> None:
        measured = counts[~np.isnan(counts)]
        if len(measured):
            self._least = measured[measured > 0].min(initial=self._least)
            at_rest = measured[-1] <= NOISE_FLOOR_RATIO * self._least
            self.see(measured[:, None], 0 if at_rest else epoch_s)

    def see(self, rows: Floats, row_s: float) -> None:
        """Take one or more rows with a column for each axis, each lasting `row_s`."""
        last = rows[-1].copy()
        before = rows[0] if self._last is None or len(self._last) != len(last) else self._last
        differs = np.vstack((before, rows)) != last
        changes = np.flatnonzero(differs.any(axis=1))
        if len(changes):
            self._same_s = row_s * (len(rows) - int(changes[-1]))
        else:
            self._same_s += row_s * len(rows)
        self._last = last
        if not self.all_have_varied:
            self._varied = self._varied | differs.any(axis=0)
            self.all_have_varied = bool(np.all(self._varied))

    @property
    def problem(self) -> str | None:
        if self._same_s < STUCK_S:
            return None
        return f"it has sent the very same value for over {STUCK_S // 3600} hours"
