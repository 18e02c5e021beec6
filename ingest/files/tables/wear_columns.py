"""Columns in which a device says whether it was worn: a flag, its charger, or a pulse."""

import re
from dataclasses import dataclass

import numpy as np

from ingest.files.cells import Texts, run_heads, to_number, to_numbers
from ingest.files.recording import Floats, Ints
from ingest.files.tables.layout import Layout, bare_name

BRIDGED_S = 600  # between two pulses

_FLAG = r"(is|device|watch)?({})(ed|status|state|flag|detected|detection|indicator)?"
_SAYS_WORN = re.compile(_FLAG.format("worn|wear|wearing|weartime|onwrist|onbody|skincontact"))
_SAYS_OFF = re.compile(
    _FLAG.format("offwrist|wristoff|offbody|no[nt]?wear(ing|time)?|notworn|unworn")
    + r"|status.*nichtamhandgelenk"
)
_ONLY_OFF = re.compile(
    _FLAG.format("(battery)?charging|oncharger|docked|plugged(in)?|invalid|imputed|exclud(e|ed)?")
)
_STATES = re.compile(r"\w*(status|state|class|label|type|kind)|activity")
_PULSE = re.compile(r"(avg|mean)?(heartrate|hr|bpm|pulse(rate)?|puls|herzfrequenz)(bpm|avg|mean)?")
_YES = {"true", "t", "yes", "y", "on", "wahr", "vrai", "ja"}
_NO = {"false", "f", "no", "n", "off", "falsch", "faux", "nein"}
_WORN = {"w", "wear", "worn", "onwrist", "notcharging", "discharging"}
_UNWORN = {"nw", "nonwear", "nowear", "notworn", "offwrist", "charging", "excluded"}


@dataclass(frozen=True)
class WearColumn:
    """`says` is what a 1 means: "worn", "off", or "only off" where a 0 tells nothing.

    Or else the column is a "pulse", or "states" in words, of which some mean off.
    """

    at: int
    says: str
    off_code: float | None = None  # in a column of states, the one for off the wrist


def wear_columns(layout: Layout, *, is_unknown: bool = True) -> list[WearColumn]:
    """A pulse counts only where no flag says it outright, and never in a research device's file.

    There it comes from a chest strap.
    """
    meanings = {"worn": _SAYS_WORN, "off": _SAYS_OFF, "only off": _ONLY_OFF}
    meanings |= {"pulse": _PULSE, "states": _STATES} if is_unknown else {}
    found = []
    for at, name in enumerate(map(bare_name, layout.names)):
        says = next((says for says, names in meanings.items() if names.fullmatch(name)), None)
        if says and (says != "states" or layout.kinds[at] == "text"):
            found.append(WearColumn(at, says))
    has_flag = any(column.says in ("worn", "off") for column in found)
    return [column for column in found if not (has_flag and column.says == "pulse")]


def worn_by(
    layout: Layout, texts: dict[WearColumn, Texts], slots: Ints, epoch_s: int, values: Floats
) -> dict[int, Floats]:
    """Return, by column, 1, 0 or NaN for each row. Columns that tell nothing are left out."""
    words, findings = {}, layout.source.findings
    for column, cells in texts.items():
        label = layout.label(column.at)
        if column.says == "pulse":
            word = _by_pulse(to_numbers(cells), slots, epoch_s, values)
        else:
            word = _by_flag(cells, column)
        if word is None:
            tell = findings.assume if column.says == "pulse" else findings.warn
            tell(f"{label} does not show when the device was worn, and was not used")
        elif not np.isnan(word).all():
            findings.assume(f"wear is from {label}")
            words[column.at] = word
    return words


def _by_flag(cells: Texts, column: WearColumn) -> Floats | None:
    heads = run_heads(cells)
    distinct, of_head = np.unique(cells[heads], return_inverse=True)
    words = np.array(
        [_word(cell.decode(errors="replace"), column) for cell in distinct.tolist()], float
    )
    worn: Floats = np.repeat(words[of_head], np.diff(heads, append=len(cells)))
    if np.isinf(worn).mean() > 0.01:
        return None
    worn[np.isinf(worn) | ((worn == 1) & (column.says == "only off"))] = np.nan
    return worn


def _word(cell: str, column: WearColumn) -> float:
    """Return 1 for worn, 0 for not worn, NaN for an empty cell, and infinity for any other."""
    name, number = bare_name(cell), to_number(cell)
    if np.isnan(number):
        return number
    if column.off_code is not None:
        return 0 if number == column.off_code else np.nan
    if column.says == "states":
        return 0 if name in _UNWORN else np.nan
    if name in _WORN | _UNWORN:
        return name in _WORN
    share = 1 if name in _YES else 0 if name in _NO else number  # of the epoch, as GGIR gives it
    return (share >= 0.5) == (column.says == "worn") if 0 <= share <= 1 else np.inf


def _by_pulse(bpm: Floats, slots: Ints, epoch_s: int, values: Floats) -> Floats | None:
    beats = slots[(bpm > 0) & (bpm < 255)]  # bands write 0, -1 or 255 for none
    if not len(beats):
        return None
    edges = np.concatenate(([slots[0] - 1], beats, [slots[-1] + 1]))
    after = edges.searchsorted(slots)
    worn = (edges[after] == slots) | ((edges[after] - edges[after - 1] - 1) * epoch_s <= BRIDGED_S)
    # A chest strap for workouts, or a pulse every half hour, is absent from most of the movement.
    size = np.nan_to_num(values).sum(axis=1)
    moving = size > np.median(size)
    return None if moving.any() and worn[moving].mean() < 0.5 else worn.astype(np.float64)
