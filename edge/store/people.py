"""People, the sources of their epochs, and their diaries."""

from dataclasses import asdict, dataclass, fields
from datetime import date
from typing import Literal

from alerts.verdict import DEFAULT_FALSE_ALERTS_PER_YEAR, Method, Settings
from edge.common.calendar import Calendar, DaySpan, named_zone
from edge.common.errors import StoreError
from edge.store.connection import Store
from ingest.limits import EARLIEST_S
from ingest.signals import SIGNALS, Signal

DiaryKind = Literal["in_bed", "removed", "left_out", "new_baseline"]


@dataclass(frozen=True)
class Person:
    """A person, with the settings that their stored results were made with."""

    id: str
    name: str | None
    timezone: str
    day_start_minute: int
    window_days: int
    baseline_days: int
    false_alerts_per_year: float
    method: Method
    lead: str | None = None

    @property
    def calendar(self) -> Calendar:
        return Calendar(named_zone(self.timezone), self.day_start_minute)

    def detector_settings(self) -> Settings:
        return Settings(self.baseline_days, self.false_alerts_per_year, self.method)


@dataclass(frozen=True)
class Source:
    id: int
    person: str
    device: str
    kind: str
    site: str
    metric: str  # a signal, or one of the metrics that raw samples give beside counts
    newest_s: int | None
    waiting_s: int | None = None

    @property
    def signal(self) -> Signal:
        return self.metric if self.metric in SIGNALS else "counts"

    @property
    def name(self) -> str:
        return f"{self.device}, {self.site}" if self.site else self.device


@dataclass(frozen=True)
class DiaryEntry:
    id: int
    person: str
    kind: DiaryKind
    start_s: int
    end_s: int
    note: str


_COLUMNS = [field.name for field in fields(Person)]
_SOURCES = f"SELECT {','.join(field.name for field in fields(Source))} FROM sources"
# Store version 1 had another default. Taking up the new one is not the user's change of mind.
_NEW_DEFAULT_RATE = (0.75, DEFAULT_FALSE_ALERTS_PER_YEAR)


def all_people(store: Store) -> list[Person]:
    return [
        Person(*row)
        for row in store.execute(f"SELECT {','.join(_COLUMNS)} FROM people ORDER BY id")
    ]


def get_person(store: Store, person_id: str) -> Person:
    sql = f"SELECT {','.join(_COLUMNS)} FROM people WHERE id = ?"
    if row := store.execute(sql, (person_id,)).fetchone():
        return Person(*row)
    known = ", ".join(person.id for person in all_people(store)) or "nobody"
    raise StoreError(f"the store has no person {person_id!r}; it has {known}")


def put_person(store: Store, person: Person) -> None:
    """Add or update a person. Changed settings have their days made again from the epochs."""
    new = asdict(person)
    old = store.rows(f"SELECT {','.join(_COLUMNS)} FROM people WHERE id = ?", (person.id,))
    changed = {key for key in new if old and old[0][key] != new[key]} - {"name"}
    if old and (old[0]["false_alerts_per_year"], person.false_alerts_per_year) == _NEW_DEFAULT_RATE:
        changed.remove("false_alerts_per_year")
    store.execute(
        f"INSERT INTO people ({','.join(new)}) VALUES ({','.join(f':{key}' for key in new)}) "
        f"ON CONFLICT DO UPDATE SET {','.join(f'{key} = :{key}' for key in _COLUMNS[1:])}",
        new,
    )
    if changed & {"timezone", "day_start_minute"}:
        _change_calendar(store, person, Person(**old[0]).calendar)
    if changed == {"lead"}:  # it speaks from the last day on
        rewind(store, person.id, (settled_s(store, person.id) or 0) - 1)
    elif changed:
        rewind(store, person.id, EARLIEST_S)


def _change_calendar(store: Store, person: Person, old: Calendar) -> None:
    """Whole days keep their dates, so a stored day still has what its thinned seconds gave."""
    for entry in diary_of(store, person.id):
        if entry.kind in ("left_out", "new_baseline"):
            span = [
                person.calendar.day(old.day_at(at_s).date).start_s
                for at_s in (entry.start_s, entry.end_s)
            ]
            store.execute("UPDATE diary SET start_s = ?, end_s = ? WHERE id = ?", (*span, entry.id))
    for table in ("days", "other_days"):
        rows = store.rows(f"SELECT * FROM {table} WHERE person = ?", (person.id,))
        store.execute(f"DELETE FROM {table} WHERE person = ?", (person.id,))
        for row in rows:
            day = person.calendar.day(date.fromisoformat(row["date"]))
            if day.end_s <= (newest_s(store, person.id) or 0):  # the latest may not be due yet
                row |= {"start_s": day.start_s, "end_s": day.end_s}
                marks = ",".join("?" * len(row))
                store.execute(f"INSERT INTO {table} VALUES ({marks})", list(row.values()))


def settled_s(store: Store, person_id: str) -> int | None:
    settled: int | None = store.value("SELECT settled_s FROM people WHERE id = ?", (person_id,))
    return settled


def all_settled(store: Store) -> set[tuple[str, int | None]]:
    return set(store.execute("SELECT id, settled_s FROM people"))


def set_settled(store: Store, person_id: str, until_s: int) -> None:
    store.execute("UPDATE people SET settled_s = ? WHERE id = ?", (until_s, person_id))


def rewind(store: Store, person_id: str, from_s: int) -> None:
    """Have the monitor go over the person's days again, from the one that holds `from_s`."""
    sql = "UPDATE people SET settled_s = ?1 WHERE id = ?2 AND settled_s > ?1"
    store.execute(sql, (from_s, person_id))


def judged_from_s(store: Store, person_id: str) -> int | None:
    from_s: int | None = store.value("SELECT judged_from_s FROM people WHERE id = ?", (person_id,))
    return from_s


def set_judged_from(store: Store, person_id: str, from_s: int) -> None:
    store.execute("UPDATE people SET judged_from_s = ? WHERE id = ?", (from_s, person_id))


def upgrade_from_s(store: Store, person_id: str) -> int | None:
    from_s: int | None = store.value("SELECT upgrade_from_s FROM people WHERE id = ?", (person_id,))
    return from_s


def set_upgrade_from(store: Store, person_id: str, from_s: int | None) -> None:
    store.execute("UPDATE people SET upgrade_from_s = ? WHERE id = ?", (from_s, person_id))


def thinned_s(store: Store, person_id: str) -> int | None:
    thinned: int | None = store.value("SELECT thinned_s FROM people WHERE id = ?", (person_id,))
    return thinned


def set_thinned(store: Store, person_id: str, until_s: int) -> None:
    sql = "UPDATE people SET thinned_s = max(?1, coalesce(thinned_s, ?1)) WHERE id = ?2"
    store.execute(sql, (until_s, person_id))


def note_replayed(store: Store, person_id: str, until_s: int) -> None:
    sql = "UPDATE people SET replayed_s = max(?1, coalesce(replayed_s, ?1)) WHERE id = ?2"
    store.execute(sql, (until_s, person_id))


def was_replayed(store: Store, person_id: str, until_s: int) -> bool:
    return bool(
        store.value("SELECT replayed_s >= ? FROM people WHERE id = ?", (until_s, person_id))
    )


def set_fault(store: Store, person_id: str, fault: str | None) -> None:
    sql = "UPDATE people SET fault = ?1 WHERE id = ?2 AND fault IS NOT ?1"
    store.execute(sql, (fault, person_id))


def sources_of(store: Store, person_id: str) -> list[Source]:
    sql = f"{_SOURCES} WHERE person = ? ORDER BY id"
    return [Source(*row) for row in store.execute(sql, (person_id,))]


def ensure_source(
    store: Store, person_id: str, device: str, kind: str, site: str, metric: str
) -> Source:
    key = (person_id, device, kind, site, metric)
    sql = f"{_SOURCES} WHERE (person, device, kind, site, metric) = (?, ?, ?, ?, ?)"
    if store.execute(sql, key).fetchone() is None:
        columns = "person, device, kind, site, metric"
        store.execute(f"INSERT INTO sources ({columns}) VALUES (?, ?, ?, ?, ?)", key)
    return Source(*store.execute(sql, key).fetchone())


def set_newest(
    store: Store, source_id: int, end_s: int | None, waiting_s: int | None = None
) -> None:
    sql = "UPDATE sources SET newest_s = ?, waiting_s = ? WHERE id = ?"
    store.execute(sql, (end_s, waiting_s, source_id))


def newest_s(store: Store, person_id: str) -> int | None:
    """Return the end of the person's newest epoch."""
    sql = "SELECT max(newest_s) FROM sources WHERE person = ?"
    newest: int | None = store.value(sql, (person_id,))
    return newest


def add_diary(
    store: Store, person_id: str, kind: DiaryKind, start_s: int, end_s: int, note: str = ""
) -> int:
    """Record a span and have the days from its start on judged again. Returns its id.

    A `new_baseline` takes in the days that end after `start_s`; its `end_s` is not used.
    """
    row = (person_id, kind, start_s, end_s, note)
    entry_id = store.execute("INSERT INTO diary VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid
    rewind(store, person_id, start_s)
    return entry_id or 0


def remove_diary(store: Store, person_id: str, entry_id: int) -> None:
    key = (person_id, entry_id)
    start_s = store.value("SELECT start_s FROM diary WHERE person = ? AND id = ?", key)
    if start_s is None:
        raise StoreError(f"{person_id} has no diary entry {entry_id}")
    store.execute("DELETE FROM diary WHERE person = ? AND id = ?", key)
    rewind(store, person_id, start_s)


def diary_of(store: Store, person_id: str) -> list[DiaryEntry]:
    sql = "SELECT * FROM diary WHERE person = ? ORDER BY start_s, id"
    return [DiaryEntry(*row) for row in store.execute(sql, (person_id,))]


def is_left_out(diary: list[DiaryEntry], day: DaySpan) -> bool:
    return any(
        e.kind == "left_out" and e.start_s < day.end_s and e.end_s > day.start_s for e in diary
    )
