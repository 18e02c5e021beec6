"""One recording's analysis, as work that any process can do."""

import hashlib
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from edge.common.errors import BoutwatchError
from edge.common.jsontext import to_json
from edge.research.analysis import Choices, analyze_file
from ingest.errors import IngestError
from ingest.files import ReadOptions
from ingest.files.times.wall_clock import stated_offset

KILLED = "its analysis was killed, perhaps out of memory"
_SOURCE = Path(__file__).parents[3]


class Failure(NamedTuple):
    reason: str


Outcome = str | Failure  # the analysis as JSON, which is the same from any process or file


@dataclass(frozen=True)
class Job:
    path: Path
    zone: str  # as the list has it; empty if `options` decide
    options: ReadOptions
    choices: Choices
    code: str  # see `code_stamp`


@cache
def code_stamp() -> str:
    """Tell one revision of the methods from another, which the version does only for releases."""
    digest = hashlib.sha256()
    for folder in ("analytics", "ingest", "edge/research"):
        for path in sorted((_SOURCE / folder).rglob("*.py")):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest()


def work(job: Job) -> Outcome:
    if job.code != code_stamp():
        return Failure("its worker runs another version of boutwatch")
    options = job.options
    if job.zone:
        try:
            offset = re.fullmatch(r"(UTC)?[+-]\d\d?:\d\d", job.zone) and stated_offset(job.zone)
            options = replace(options, timezone=offset or ZoneInfo(job.zone))
        except (KeyError, ValueError, OSError):
            return Failure(f"{job.zone!r} is no time zone like Europe/Oslo or +01:00")
    try:
        return to_json(analyze_file(job.path, options, job.choices))
    except (BoutwatchError, IngestError, OSError) as error:
        return Failure(str(error))
    except Exception as error:  # one odd file must not cost the hours spent on the others
        return Failure(f"its analysis failed: {type(error).__name__}: {error}")
