"""The spans in which a person's monitoring was paused."""

from dataclasses import dataclass

from edge.store.connection import Store

_SELECT = "SELECT start_s, end_s, paused_by, resumed_by FROM pauses WHERE person = ?1"
_LASTS_PAST = "(end_s IS NULL OR end_s > ?2)"


@dataclass(frozen=True)
class Pause:
    start_s: int
    end_s: int | None  # None: until it is resumed
    paused_by: str
    resumed_by: str | None

    def covers(self, at_s: float) -> bool:
        return self.start_s <= at_s and (self.end_s is None or at_s < self.end_s)

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and self.covers(max(start_s, self.start_s))


def pauses_of(store: Store, person_id: str, after_s: float = -(2**62)) -> list[Pause]:
    """Return those that last beyond `after_s`, oldest first."""
    sql = f"{_SELECT} AND {_LASTS_PAST} ORDER BY start_s, id"
    return [Pause(*row) for row in store.execute(sql, (person_id, after_s))]


def current(store: Store, person_id: str, now_s: float) -> Pause | None:
    """A pause begins when it is asked for, so it holds even if the clock is set back."""
    lasting = pauses_of(store, person_id, now_s)
    return next((pause for pause in lasting if pause.resumed_by is None), None)


def add_pause(store: Store, person_id: str, start_s: int, end_s: int | None, by: str) -> None:
    row = (person_id, start_s, end_s, by)
    store.execute("INSERT INTO pauses VALUES (NULL, ?, ?, ?, ?, NULL)", row)


def end_pause(store: Store, person_id: str, now_s: int, by: str) -> None:
    store.execute(
        "UPDATE pauses SET end_s = max(?2, start_s), resumed_by = ?3 "
        f"WHERE person = ?1 AND {_LASTS_PAST} AND resumed_by IS NULL",
        (person_id, now_s, by),
    )
