"""Which maker's export some files are. A new maker is one file and one row."""

from collections.abc import Callable

from ingest.files.containers import archive
from ingest.files.containers.source import Source
from ingest.files.exports.coarse import refuse_if_coarse
from ingest.files.exports.fitbit import is_fitbit, read_fitbit
from ingest.files.exports.gadgetbridge import is_gadgetbridge, read_gadgetbridge
from ingest.files.exports.garmin import is_garmin, read_garmin
from ingest.files.exports.members import named
from ingest.files.exports.oura import is_oura, read_oura
from ingest.files.exports.zepp import is_zepp, read_zepp
from ingest.files.folder import visible
from ingest.files.recording import Progress, ReadOptions, Recording, UnreadableFile

Reader = Callable[[list[Source], ReadOptions, Progress], Recording]

FORMATS = ("fitbit", "zepp", "gadgetbridge", "oura", "garmin-fit")
_MAKERS: list[tuple[Callable[[list[Source]], bool], Reader]] = [
    (is_fitbit, read_fitbit),
    (is_zepp, read_zepp),
    (is_gadgetbridge, read_gadgetbridge),
    (is_oura, read_oura),
    (is_garmin, read_garmin),
]
# Takeout comes in several zips, and Garmin packs zips into its own.
_PARTS = r"(takeout-.*|.*UploadedFiles.*|\d{4}-\d\d-\d\d)\.zip"


def read_export(
    members: list[Source], options: ReadOptions, progress: Progress
) -> Recording | None:
    """Return None if these files are no export. One that is damaged or too coarse is refused."""
    if not members:
        return None
    findings, parts = members[0].findings, named(members, _PARTS)
    for part in parts:
        if part.head.startswith(archive.MAGIC):
            members = [m for m in members if m is not part] + visible(archive.zip_members(part))
            archive.check_member_count(len(members), archive.MAX_EXPORT_MEMBERS)
    readers = [read for recognises, read in _MAKERS if members and recognises(members)]
    if not readers:
        if members:
            refuse_if_coarse(members)
        return None
    if findings.damage:
        raise UnreadableFile(f"{findings.damage}; download or copy it again")
    recording = readers[0](members, options, progress)
    if len(readers) > 1:
        recording.findings.warn(f"it holds several makers' files; only {recording.format} was read")
    return recording


def fitabase_files(members: list[Source], options: ReadOptions) -> list[Source]:
    """Return the tables of one signal, from a Fitabase export's dozens. They are plain enough."""
    met, steps = (named(members, rf".*minute{name}Narrow.*\.csv") for name in ("METs", "Steps"))
    wanted = options.signal or options.usual_signal
    return steps if steps and (wanted == "steps" or not met) else met
