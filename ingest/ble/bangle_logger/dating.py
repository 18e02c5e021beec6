"""When each of the logger's files really began. logger.js explains its clock and its eras."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

SLACK_MINUTES, MAX_DRIFT = 5, 0.002  # a watch's crystal is some twenty times better
STEADY_MINUTES = 0.75  # an offset near half a minute must not be rounded up and down in turn
REBOOT_MINUTES = 10
HAND_SET_MINUTES = 60  # how far off a clock may be that we did not set
CLOCK_IS_SET_FROM_MINUTE = 1_600_000_000 // 60  # a flat battery takes it back to 1970


@dataclass(frozen=True)
class LogFile:
    name: str
    era: int
    start: int  # in minutes of the log's clock
    shift_s: float  # the log's clock less the watch's
    minutes: int
    date: int | None  # its start in Unix minutes, if a sync has settled that

    @property
    def watch_start(self) -> float:
        return self.start - self.shift_s / 60


@dataclass(frozen=True)
class Present:
    """One moment, in minutes of the log's clock and of Unix time."""

    era: int
    log_minute: float
    unix_minute: float

    @property
    def offset(self) -> float:
        return self.unix_minute - self.log_minute


def dates_of(files: Sequence[LogFile], now: Present) -> dict[str, int]:
    """Return each file's start in Unix minutes. One that nothing ties to real time is left out."""
    dates = {file.name: file.date for file in files if file.date is not None}
    eras = [list(era) for _, era in groupby(files, lambda file: file.era)]
    later: LogFile | Present = now
    for number, era in reversed(list(enumerate(eras))):
        offsets = _own_offsets(era, now)
        if offsets is None:
            earlier = [file for files_before in eras[:number] for file in files_before]
            offsets = _guessed_offsets(era, earlier, later, dates)
        if offsets is not None:
            dates |= _rounded(era, offsets)
            later = era[0]
    return dates


def _own_offsets(era: list[LogFile], now: Present) -> list[float] | None:
    """Spread the drift between the last sync and now, or go by whichever of the two there is."""
    known = [(file.start, float(file.date - file.start)) for file in era if file.date is not None]
    if era[0].era != now.era:
        return [known[-1][1]] * len(era) if known else None
    if known:
        then, offset = known[-1]
        elapsed = now.log_minute - then
        if elapsed > 0 and abs(now.offset - offset) <= SLACK_MINUTES + MAX_DRIFT * elapsed:
            starts = [file.start for file in era]
            return list(np.interp(starts, [then, now.log_minute], [offset, now.offset]))
    return [now.offset] * len(era)


def _guessed_offsets(
    era: list[LogFile], earlier: list[LogFile], later: LogFile | Present, dates: dict[str, int]
) -> list[float] | None:
    """For an era that no sync saw, go by the watch's own clock as it was at the era's end."""
    last = era[-1]
    offset = -last.shift_s / 60
    if isinstance(later, Present):
        not_after = later.unix_minute
    else:
        not_after = dates[later.name]
        pause = later.watch_start - last.watch_start - last.minutes
        if -1 <= pause <= REBOOT_MINUTES:  # the clock ran on, so it was as wrong before as after
            return [offset + not_after - later.watch_start] * len(era)
    ends = [file.date + file.minutes for file in earlier if file.date is not None]
    not_before = max([CLOCK_IS_SET_FROM_MINUTE, *ends])
    fits = (
        era[0].start + offset >= not_before - HAND_SET_MINUTES
        and last.watch_start + last.minutes <= not_after + HAND_SET_MINUTES
    )
    return [offset] * len(era) if fits else None


def _rounded(era: list[LogFile], offsets: list[float]) -> dict[str, int]:
    dates, held = {}, round(offsets[0])
    for file, offset in zip(era, offsets, strict=True):
        if file.date is not None:
            held = file.date - file.start
        elif abs(offset - held) > STEADY_MINUTES:
            held = round(offset)
        dates[file.name] = file.start + held
    return dates
