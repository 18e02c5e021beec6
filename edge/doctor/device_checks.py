"""Each device's verdict, from what was heard just now and what the store knows."""

import time
from collections.abc import Iterator

from alerts.lifecycle import Alert
from edge.common.jsontext import iso_time
from edge.config.settings import DeviceConfig
from edge.doctor.check import Check, Verdict
from edge.doctor.device_probe import Heard
from edge.doctor.store_records import Records
from edge.monitor.reception import LOSSY_SHARE

GOOD_RATE_HZ, USABLE_RATE_HZ = 24.0, 9.0  # a little under 25 and 10, as real rates stray
SLOW_KINDS = ("pinetime", "banglejs")
RECENT_S = 300
SAMPLES_RECENT_S = 45  # samples come at least every half minute, and epochs seldom
# While one of these is open, data or alerts are being lost.
_FAILURES = ("no_data", "sample_loss", "sensor_fault", "monitor_fault", "undelivered")


def device_check(device: DeviceConfig, heard: Heard, records: Records) -> Check:
    name = f"device {device.id}"
    stored = records.devices.get(device.id)
    if heard.fault:
        return Check(name, "failed", heard.fault)
    if stored and records.is_running:
        for notice in records.notices:
            about_all = notice.kind == "no_data" and not notice.subject and stored.arrival_s
            about_it = notice.subject == device.id or about_all
            if notice.person == stored.person and about_it and notice.kind in _FAILURES:
                return Check(name, "failed", notice.text)
    if heard.logger:
        return Check(name, "ok", heard.logger)
    if stored and stored.keeps_minutes and stored.arrival_s and records.is_running:
        last = f"its last data came at {iso_time(int(stored.arrival_s))}"
        detail = f"{last}; {stored.link}" if stored.link else last
        return Check(name, "ok" if stored.is_awaited else "warning", detail)
    if heard.has_data:
        rate_hz, battery = heard.rate_hz, heard.battery_percent
    elif heard.problem:
        return Check(name, "failed", heard.problem)
    elif stored is None or stored.arrival_s is None:
        link = f"; {stored.link}" if stored and stored.link and records.is_running else ""
        return Check(name, "warning", f"no data yet{link}")
    else:
        rate_hz, battery = stored.rate_hz, stored.battery_percent
        link = f"; {stored.link}" if stored.link and records.is_running else ""
        age_s = time.time() - stored.arrival_s - records.commit_s
        is_recent = age_s < (SAMPLES_RECENT_S if rate_hz else RECENT_S)
        if not (records.is_running and is_recent and stored.link in (None, "streaming")):
            return Check(name, "warning", f"no data since {iso_time(int(stored.arrival_s))}{link}")
    if not records.is_running:
        return Check(name, *_quality(device, rate_hz, battery, 0))
    loss_percent = records.loss_percent.get(device.id) or 0
    if records.newest_s.get(device.id) is None and not loss_percent:
        return Check(name, "warning", "it is sending, but nothing of it is stored yet")
    return Check(name, *_quality(device, rate_hz, battery, loss_percent))


def _quality(
    device: DeviceConfig, rate_hz: float | None, battery: float | None, loss_percent: float
) -> tuple[Verdict, str]:
    detail = "sending epochs" if rate_hz is None else f"{rate_hz:.1f} Hz"
    if battery is not None:
        detail += f", battery {battery:.0f}%"
    if loss_percent == 100:
        return "failed", f"{detail}, but not one minute is stored; check its rate and its link"
    if loss_percent >= 100 * LOSSY_SHARE:
        return "warning", f"{detail}; {loss_percent:g}% of its minutes are lost"
    needed_hz = USABLE_RATE_HZ if device.kind in SLOW_KINDS else GOOD_RATE_HZ
    if rate_hz is not None and rate_hz < needed_hz:
        return "warning", f"{detail}; counts are less exact below 25 Hz"
    return "ok", detail


def notice_check(notice: Alert, *, is_running: bool) -> Check:
    """A stopped service cannot resolve a notice, so its cause may have been mended."""
    verdict: Verdict = "failed" if is_running and notice.kind in _FAILURES else "warning"
    return Check(f"notice {notice.id}", verdict, notice.text)


def recent_troubles(records: Records) -> Iterator[Check]:
    for refusal in records.refusals:
        if time.time() - refusal.last_s < RECENT_S:
            detail = f"{refusal.messages} refused as {refusal.reason}: {refusal.detail}"
            yield Check(f"device {refusal.device or '(unknown)'}", "warning", detail)
    # Old times are valid, for back-filling, so a phone with a slow clock is not refused.
    for device in records.devices.values():
        arrival_s, dated_s = device.arrival_s or 0, records.newest_s.get(device.id)
        is_behind = dated_s and arrival_s - dated_s > 3600 and not device.keeps_minutes
        if time.time() - arrival_s < RECENT_S and dated_s and is_behind:
            detail = f"its newest data is dated {iso_time(dated_s)}; unless that is old data, "
            yield Check(f"device {device.id}", "warning", detail + "set its clock")
