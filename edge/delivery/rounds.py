"""How often everyone is looked at, so that a ward costs no more a second than a household."""

from edge.store.connection import Store

_PEOPLE_A_TICK, _MOST_TICKS = 25, 60


def ticks_a_round(store: Store) -> int:
    people = int(store.value("SELECT count(*) FROM people"))
    return min(1 + people // _PEOPLE_A_TICK, _MOST_TICKS)
