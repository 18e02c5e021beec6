"""Whose days and refits may be due. Asking everyone each second would cost more than their data."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, get_args

from edge.store import import_queue, people
from edge.store.connection import Store

Job = Literal["days", "refit"]

# Late data tends to come in runs. Days are made again when it pauses, or after the longest wait.
_LATE_PAUSE_S, _LONGEST_LATE_WAIT_S = 2, 60
_LONGEST_BEHIND_S = 3600


@dataclass
class _Waits:
    """When one person's jobs may run, by the monotonic clock."""

    first_late_s: float | None = None  # of the present run of late data
    last_late_s: float = 0.0
    behind_since_s: float | None = None  # since when late data has left days to close
    not_before_s: dict[Job, float] = field(default_factory=dict)

    def may_run(self, job: Job, now_s: float) -> bool:
        if self.first_late_s is not None:
            if now_s < min(
                self.first_late_s + _LONGEST_LATE_WAIT_S, self.last_late_s + _LATE_PAUSE_S
            ):
                return False
            self.first_late_s = None
        return now_s >= self.not_before_s.get(job, now_s)


class Turns:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._waits: dict[str, _Waits] = {}
        self._queues: dict[Job, dict[str, None]] = {}  # sets that keep their order
        self._settled: set[tuple[str, int | None]] = set()

    def set_people(self, person_ids: Iterable[str]) -> None:
        self._waits = {key: self._waits.get(key) or _Waits() for key in person_ids}
        self._queues = {job: dict.fromkeys(self._waits) for job in get_args(Job)}

    def add(self, person_ids: Iterable[str]) -> None:
        """Give a turn at each job to those whose epochs or days have changed."""
        known = dict.fromkeys(sorted(self._waits.keys() & person_ids))
        for queue in self._queues.values():
            queue.update(known)

    def take(self, job: Job) -> Iterator[str]:
        """Yield those who may have the job to do. Whom the caller passes over has none for now."""
        self.add(self._changed_by_others())
        queue, now_s = self._queues[job], time.monotonic()
        for person_id in list(queue):
            waits = self._waits[person_id]
            if waits.may_run(job, now_s):
                queue[person_id] = queue.pop(person_id)  # to the back
                yield person_id
                if waits.may_run(job, now_s):  # or else it has failed, and is tried again
                    del queue[person_id]

    def put_off(self, person_id: str, job: Job, wait_s: float) -> None:
        self._waits[person_id].not_before_s[job] = time.monotonic() + wait_s

    def note_late(self, person_id: str) -> bool:
        """Return whether late data has kept the days from catching up for too long."""
        waits, now_s = self._waits[person_id], time.monotonic()
        waits.first_late_s = now_s if waits.first_late_s is None else waits.first_late_s
        waits.behind_since_s = now_s if waits.behind_since_s is None else waits.behind_since_s
        waits.last_late_s = now_s
        return now_s - waits.behind_since_s > _LONGEST_BEHIND_S

    def note_caught_up(self, person_id: str) -> None:
        self._waits[person_id].behind_since_s = None

    def _changed_by_others(self) -> set[str]:
        """An import or a diary entry may come from any process."""
        before, self._settled = self._settled, people.all_settled(self._store)
        changed = {person_id for person_id, _ in self._settled - before}
        return changed | import_queue.people_waiting(self._store)
