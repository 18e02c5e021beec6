"""One sync. The gateway remembers nothing between syncs, so it may be cut off at any point."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from ingest.batches import BatteryLevel, EpochBatch
from ingest.ble.bangle_logger.dating import LogFile, Present, dates_of
from ingest.ble.bangle_logger.minutes import SLOTS_IN_A_FILE, decode_slots
from ingest.ble.bangle_logger.watch import Status, Watch
from ingest.ble.espruino import WatchFault
from ingest.errors import MessageRefused
from ingest.limits import check_time

TIMESYNC = Path("/run/systemd/timesync")
CLOCKS_AGREE_S = 600
SET_CLOCK_BEYOND_S = 90  # the logger takes a step of under a minute for time that has passed


async def sync(
    watch: Watch,
    commit: Callable[[EpochBatch], Awaitable[None]],
    on_battery: Callable[[BatteryLevel], None],
    on_refused: Callable[[MessageRefused], None],
    clock: Callable[[], float],
) -> None:
    """Fetch every new minute. A file is freed only once `commit` has returned for all of it."""
    status = await watch.status()
    now_s = clock()
    on_battery(BatteryLevel(status.battery))
    if abs(status.time - now_s) > CLOCKS_AGREE_S and _awaits_network_time():
        raise WatchFault(
            "its clock and this machine's differ, and this machine has no network time. The "
            "minutes stay on the watch until it has, or until the two clocks are set alike"
        )
    files, headless = await watch.files()
    files = [file for file in files if file.era <= status.era]  # it may just have restarted
    now = Present(status.era, (status.time + status.shift) / 60, now_s / 60)
    dates = dates_of(files, now)
    for file in files:  # all before any is freed, as each date rests on the files around it
        if file.date is None and file.name in dates:
            await watch.call("date", file.name, dates[file.name])
    if files and _is_misdated(files[-1], now):
        await watch.call("closeFile")
    for file in files:
        await _fetch(watch, file, dates.get(file.name), status, commit, on_refused, now_s)
    for name in headless:
        await watch.call("stored", name, SLOTS_IN_A_FILE)
    if abs(status.time - now_s) > SET_CLOCK_BEYOND_S:
        await watch.console.ask(f"setTime({clock():.1f})")
    if status.failure:
        raise WatchFault("the watch cannot store its minutes; free some of its storage")


async def _fetch(
    watch: Watch,
    file: LogFile,
    date: int | None,
    status: Status,
    commit: Callable[[EpochBatch], Awaitable[None]],
    on_refused: Callable[[MessageRefused], None],
    now_s: float,
) -> None:
    first = status.first_unsent(file)
    if first < file.minutes and date is None:
        detail = f"{file.minutes} minutes are lost: the watch's clock was reset before and after"
        on_refused(MessageRefused("undated", detail))
    elif first < file.minutes and date is not None:
        batch, damaged = decode_slots(await watch.read(file, first), date + first)
        try:
            check_time(batch, now_s)
        except MessageRefused as refusal:  # it stays on the watch, and holds up no other file
            on_refused(refusal)
            return
        if damaged:
            on_refused(MessageRefused("damaged", f"{damaged} of the watch's minutes are damaged"))
        await commit(batch)
    await watch.call("stored", file.name, file.minutes)


def _is_misdated(file: LogFile, now: Present) -> bool:
    """Whether later minutes would be misplaced in this file, as after a step of our own clock."""
    is_current = file.era == now.era and file.date is not None
    return is_current and abs((file.date or 0) - file.start - now.offset) > SET_CLOCK_BEYOND_S / 60


def _awaits_network_time() -> bool:
    """A Pi boots with a stale clock, and a date that is written to the watch stays."""
    return TIMESYNC.is_dir() and not (TIMESYNC / "synchronized").exists()
