"""A recording through the monitor, in process."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

from alerts.verdict import Settings
from analytics.all_methods import SPLIT_EPOCH_S
from analytics.series import Spans
from edge.common.calendar import zone_name
from edge.common.errors import BoutwatchError
from edge.monitor import offline
from edge.monitor.alert_log import list_alerts
from edge.research.analysis import SPLIT_EPOCHS
from edge.research.blas import repeatable
from edge.store import days, epochs, people
from edge.store.connection import Store, sole_monitor
from edge.store.days import DayRecord
from edge.store.people import Person
from ingest.batches import Batch, EpochBatch
from ingest.files import Recording
from ingest.files.recording import Progress
from ingest.limits import EARLIEST_S

# A transaction's worth, which also paces the progress bar
_PIECE_SAMPLES, _PIECE_EPOCHS = 6000, 43_200


@dataclass(frozen=True)
class Replayed:
    """The person's whole store after a replay. Of `days`, only the outcomes are kept."""

    person: Person
    minutes: int
    valid_days: int
    alerts: list[dict[str, Any]]
    days: list[DayRecord]

    @property
    def document(self) -> dict[str, Any]:
        return {
            "person": self.person.id,
            "epochs": self.minutes,
            "valid_days": self.valid_days,
            "alerts": self.alerts,
        }


def chosen_settings(
    baseline_days: int | None, false_alerts_per_year: float | None
) -> dict[str, Any]:
    """Return those that were given, or raise ValueError for one that the detector refuses."""
    given = {"baseline_days": baseline_days, "false_alerts_per_year": false_alerts_per_year}
    chosen: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    Settings(**chosen)
    return chosen


def replay_recording(
    recording: Recording,
    db: Path | None,
    person_id: str,
    *,
    timezone: tzinfo | None = None,
    detector: Mapping[str, Any] | None = None,
    alerts_only: bool = False,
    removed: Spans = (),
    progress: Progress | None = None,
) -> Replayed:
    """Without `db`, nothing is stored. `detector` holds fields of `Settings`, which checks them."""
    detector = detector or {}
    person = offline.replayed_person(person_id, recording.zone, Settings(**detector))
    with ExitStack() as held:
        if db:
            held.enter_context(sole_monitor(db))
        store = held.enter_context(Store(db, create=True))
        for known in people.all_people(store):
            if known.id == person_id:  # more data for someone: their settings stand
                zone = zone_name(timezone) if timezone else known.timezone
                person = replace(known, timezone=zone, **detector)
        for start_s, end_s in removed:
            with store.transaction():
                people.put_person(store, person)
                people.add_diary(store, person_id, "removed", start_s, end_s)
        pieces, device = _pieces(recording, progress), ("replay", recording.format)
        with repeatable():
            offline.replay(store, person, pieces, alerts_only=alerts_only, device=device)
        return Replayed(
            person,
            epochs.count_minutes(store, person_id),
            days.count_valid(store, person_id),
            list_alerts(store, person_id),
            list(map(_outcome, days.days_of(store, person_id))),
        )


def _outcome(day: DayRecord) -> DayRecord:
    verdict = day.verdict and {key: day.verdict[key] for key in ("evidence", "limit")}
    return replace(day, verdict=verdict, fit=None, movement=None, variability=None)


def _pieces(recording: Recording, progress: Progress | None) -> Iterator[Batch]:
    for batch in recording.batches(progress if recording.kind == "raw" else None):
        if batch.start_s < EARLIEST_S:
            raise BoutwatchError("the recording starts before 1900; give --start")
        is_epochs = isinstance(batch, EpochBatch)
        if isinstance(batch, EpochBatch) and batch.epoch_s == SPLIT_EPOCH_S:
            recording.findings.warn(SPLIT_EPOCHS)
        length = len(batch.counts if isinstance(batch, EpochBatch) else batch.xyz_g)
        step = _PIECE_EPOCHS if is_epochs else _PIECE_SAMPLES
        for first in range(0, length, step):
            yield replace(batch.part(first, first + step), replayed=True)
            if progress and is_epochs:  # the file is already read, as one batch or few
                progress(min((first + step) / length, 1))
