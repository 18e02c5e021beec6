"""What a device can report for an epoch."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Signal = Literal["counts", "met", "steps", "intensity"]

OFF_BELOW_MET = 0.5  # nobody uses half their resting energy; rings write 0.1 when taken off


@dataclass(frozen=True)
class SignalTraits:
    label: str  # for people, as it stands within a sentence
    unit: str
    rest: float = 0.0  # what someone who lies still shows
    off_below: float = 0.0  # a device that shows less is not worn
    adds_up: bool = True  # over time; else it is a level, which is averaged
    shows_sleep: bool = True  # a sleeper's turns show, so a night with none was not worn
    highest_threshold: float = math.inf  # above rest, where the unit is the same on every device
    caveat: str | None = None

    def above_rest(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.maximum(values - self.rest, 0)

    @property
    def name_and_unit(self) -> str:
        return self.label if self.unit in self.label else f"{self.label} ({self.unit})"


SIGNALS: dict[Signal, SignalTraits] = {
    "counts": SignalTraits("activity counts", "counts"),
    # MET comes in tenths. The first must count as active for everyone, not only the sedentary.
    "met": SignalTraits(
        "energy use",
        "MET",
        rest=1.0,
        off_below=OFF_BELOW_MET,
        adds_up=False,
        shows_sleep=False,
        highest_threshold=0.05,
    ),
    "steps": SignalTraits(
        "steps",
        "steps",
        shows_sleep=False,
        caveat="Steps are a weaker signal: they miss all movement but walking, and cannot tell "
        "sitting from sleep or from a device left off.",
    ),
    "intensity": SignalTraits("movement intensity", "band units", adds_up=False),
}
