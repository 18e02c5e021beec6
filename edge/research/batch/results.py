"""Recordings' results on disk: for one run, so that memory holds none, and from run to run."""

import hashlib
import json
import os
import tempfile
import weakref
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from edge.common.errors import BoutwatchError
from edge.research.batch.jobs import Job

Result = dict[str, Any]


class Spool:
    """Results in the order of the cohort's list, read one at a time from a file with no name."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (it lives as long as the spool)
        weakref.finalize(self, self._file.close)
        self._places: dict[int, tuple[Result, int]] = {}

    def put(self, index: int, about: Result, analysis: str) -> None:
        self._places[index] = about, self._file.seek(0, os.SEEK_END)
        self._file.write(analysis.encode() + b"\n")

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[Result]:
        for _, (about, offset) in sorted(self._places.items()):
            self._file.seek(offset)
            yield about | json.loads(self._file.readline())


class Kept:
    """A folder with a JSON file for each job, named for all that its result depends on."""

    def __init__(self, folder: Path, jobs: dict[int, Job]) -> None:
        """Files are looked at before any work, so one that changes meanwhile is done again."""
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise BoutwatchError(f"results cannot be kept in {folder}: {error.strerror}") from None
        libraries = version("numpy"), version("scipy")
        self._paths = {}
        self.unseen = 0  # files that only a cluster's workers can see, or nobody
        for index, job in jobs.items():
            try:
                state = [_state(path) for path in (job.path, job.choices.diary) if path]
            except (OSError, ValueError):
                self.unseen += 1
                continue
            key = hashlib.sha256(ascii((job, libraries, state)).encode()).hexdigest()[:20]
            self._paths[index] = folder / f"{job.path.name[:40]}.{key}.json"

    def get(self, index: int) -> str | None:
        """Return None also for a damaged file, whose work is then done again."""
        try:
            analysis = self._paths[index].read_text("ascii")
            return analysis if "\n" not in analysis and json.loads(analysis)["provenance"] else None
        except (KeyError, OSError, ValueError, TypeError):
            return None

    def put(self, index: int, analysis: str) -> None:
        if path := self._paths.get(index):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            with os.fdopen(descriptor, "w", encoding="ascii") as file:
                file.write(analysis)


def _state(path: Path) -> list[tuple[str, int, int]]:
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [(file.name, (found := file.stat()).st_size, found.st_mtime_ns) for file in files]
