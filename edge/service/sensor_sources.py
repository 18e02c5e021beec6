"""A phone and its watch send as one device, but are two sources."""

from dataclasses import replace

from edge.store import people
from edge.store.connection import Store
from edge.store.people import Source
from ingest.batches import Batch, SampleBatch

# A recording with a watch starts with the phone's samples, until the watch has joined.
WATCH_JOINS_WITHIN_S = 60


class SensorSources:
    """The phone has the configured site, and the watch that site with "(watch)" added.

    A store of version 1 does not say which of the two filled the device's one source. It goes on,
    with its baseline, as the one that is in use: the watch if that joins in time, else the phone.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._phone_s: dict[int, float] = {}  # taken by sources that may yet be a watch's

    def source_of(self, configured: Source, batch: Batch) -> Source:
        """Call it in the transaction that stores the batch."""
        if isinstance(batch, SampleBatch) and configured.signal != "counts":
            return self._ensure(replace(configured, metric="counts"))  # they must not pass for MET
        if not isinstance(batch, SampleBatch) or batch.sensor is None:
            return configured
        if batch.sensor == "watch":
            return self._of_watch(configured)
        source = self._ensure(configured)
        if not self._is_phones(source):
            seen_s = self._phone_s.get(source.id, 0) + len(batch.xyz_g) / batch.rate_hz
            self._phone_s[source.id] = seen_s
            if source.newest_s is None or seen_s >= WATCH_JOINS_WITHIN_S:
                self._store.execute("INSERT INTO meta VALUES (?, 'phone')", (_key(source),))
        return source

    def _of_watch(self, configured: Source) -> Source:
        watch = replace(configured, site=f"{configured.site} (watch)".strip())
        if not self._is_phones(configured):
            # Ignored if the watch already has a source.
            sql = "UPDATE OR IGNORE sources SET site = ?1 WHERE id = ?2 AND site != ?1"
            self._store.execute(sql, (watch.site, configured.id))
        return self._ensure(watch)

    def _is_phones(self, source: Source) -> bool:
        return bool(self._store.value("SELECT 1 FROM meta WHERE key = ?", (_key(source),)))

    def _ensure(self, like: Source) -> Source:
        return people.ensure_source(
            self._store, like.person, like.device, like.kind, like.site, like.metric
        )


def _key(source: Source) -> str:
    return f"sensor of source {source.id}"
