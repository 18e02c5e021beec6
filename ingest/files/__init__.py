"""Recordings as people have them. The format is found from the content."""

from pathlib import Path

from ingest.files.recording import Progress, ReadOptions, Recording, UnreadableFile

__all__ = ["ReadOptions", "Recording", "UnreadableFile", "open_recording"]


def open_recording(
    path: Path | str, options: ReadOptions | None = None, progress: Progress | None = None
) -> Recording:
    """Open a file, or a folder of consecutive files. Raises UnreadableFile, also while reading.

    An app's export is read whole at once, which `progress` follows.
    """
    from ingest.files.detect import open_path  # with every reader, which most services never use

    return open_path(Path(path), options or ReadOptions(), progress or (lambda _: None))
