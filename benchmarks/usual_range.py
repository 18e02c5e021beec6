"""How often the person's page puts two ordinary weeks outside their usual range.

Usage: python -m benchmarks.usual_range RECORDING...

Each recording goes through the monitor, and the page's comparison is read after every day
without a shift. A range that is too narrow cries wolf, and one that is too wide reads as fine
whatever happens. So each average is also lowered, and set beside the same range.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from statistics import fmean

from alerts import plain
from alerts.verdict import Band, Settings
from edge.monitor import offline
from edge.store import days, people
from edge.store.connection import Store
from edge.views.comparison import Comparison, lately
from ingest.files import ReadOptions, open_recording

PERSON = offline.replayed_person("p1", UTC, Settings())
LOWERED_TO = {"mean_count": 0.6, "active_minutes": 0.6, "sleep_hours": 0.8}


def fortnights(path: Path) -> Iterator[tuple[Comparison, Band]]:
    """Yield each comparison that has a range, with the range of single days."""
    with Store(None) as store:
        for batch in open_recording(path, ReadOptions(timezone=UTC)).batches():
            for first in range(0, len(batch.counts), a_day := 86_400 // batch.epoch_s):
                offline.replay(store, PERSON, [batch.part(first, first + a_day)], alerts_only=True)
                found = lately(store, PERSON, people.newest_s(store, PERSON.id))
                for each in found.comparisons if found and not found.alert else ():
                    if each.usual:
                        bands = days.last_judged(store, found.source).verdict["bands"]
                        yield each, Band(**bands[each.measure])


def main(paths: list[Path]) -> None:
    rows, lives = defaultdict(list), defaultdict(set)
    for path in paths:
        for found, of_a_day in fortnights(path):
            lowered = found.average.value * LOWERED_TO[found.measure]
            below = (lowered < found.usual.low, lowered < of_a_day.low)
            rows[found.measure].append((found.side != 0, *below))
            lives[found.measure].add(path)
    print("| Measure | Recordings | Days | Outside | Lowered by | Then below | A day's range |")
    for measure, results in rows.items():
        outside, below, by_day = (f"{fmean(column):.1%}" for column in zip(*results, strict=True))
        counts, less = f"{len(lives[measure])} | {len(results)}", 1 - LOWERED_TO[measure]
        print(
            f"| {plain.title(measure)} | {counts} | {outside} | {less:.0%} | {below} | {by_day} |"
        )


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
