"""Erasing a person, so that nothing of them can be read from the store's files."""

from contextlib import ExitStack
from pathlib import Path

from edge.common.errors import StoreError
from edge.store import devices, people
from edge.store.connection import Store, sole_monitor

_UNFINISHED = "SELECT 1 FROM meta WHERE key = 'erasing'"
_READERS_WAIT_MS = 10_000


def erase_person(path: Path, person_id: str) -> None:
    """Others may go on being monitored meanwhile, but the person may not."""
    with Store(path) as store, ExitStack() as held:
        try:
            held.enter_context(sole_monitor(path))
        except StoreError:
            _check_not_monitored(store, person_id)
        store.execute("PRAGMA secure_delete = ON")
        with store.transaction():
            if not is_unfinished(store):
                people.get_person(store, person_id)
            _delete(store, person_id)
        _scrub(store)


def is_unfinished(store: Store) -> bool:
    """Return whether a person's rows were deleted, but their traces may still be in the files."""
    return store.value(_UNFINISHED) is not None


def _check_not_monitored(store: Store, person_id: str) -> None:
    own = [device for device in devices.all_devices(store) if device.person == person_id]
    if any(device.configured_s is not None for device in own):
        raise StoreError(
            f"the running service is monitoring {person_id}, so nothing was erased. Stop it, or "
            "remove the person under Settings or from the configuration; then erase"
        )


def _delete(store: Store, person_id: str) -> None:
    # A device that has passed to someone else keeps its refusals. All else follows by cascade.
    store.execute(
        "DELETE FROM refusals WHERE device IN (SELECT id FROM devices WHERE person = ?)",
        (person_id,),
    )
    store.execute("DELETE FROM people WHERE id = ?", (person_id,))
    store.execute("INSERT OR IGNORE INTO meta VALUES ('erasing', '')")


def _scrub(store: Store) -> None:
    """Rows that were replaced long ago linger in free space and in the write-ahead log."""
    store.execute("VACUUM")
    store.execute(f"PRAGMA busy_timeout = {_READERS_WAIT_MS}")
    if store.value("PRAGMA wal_checkpoint(TRUNCATE)"):
        raise StoreError(
            f"the person's rows are deleted, but another program is reading {store.path}, so "
            "traces remain in its files. Close that program and run this command again"
        )
    store.execute("DELETE FROM meta WHERE key = 'erasing'")
