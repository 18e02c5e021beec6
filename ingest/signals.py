"""What a device can report for an epoch."""

from dataclasses import dataclass
from typing import Literal

Signal = Literal["counts", "met", "steps", "intensity"]


@dataclass(frozen=True)
class SignalTraits:
    label: str  # for people, as it stands within a sentence
    unit: str
    rest: float = 0.0  # what someone who lies still shows
    adds_up: bool = True  # over time; else it is a level, which is averaged
    caveat: str | None = None

    @property
    def name_and_unit(self) -> str:
        return self.label if self.unit in self.label else f"{self.label} ({self.unit})"


SIGNALS: dict[Signal, SignalTraits] = {
    "counts": SignalTraits("activity counts", "counts"),
    "met": SignalTraits("energy use", "MET", rest=1.0, adds_up=False),
    "steps": SignalTraits(
        "steps",
        "steps",
        caveat="Steps are a weaker signal: they miss all movement but walking, and cannot tell "
        "sitting from sleep or from a device left off.",
    ),
    "intensity": SignalTraits("movement intensity", "band units", adds_up=False),
}
