"""Recordings as people have them. The format is found from the content."""

from ingest.files.detect import open_recording
from ingest.files.recording import ReadOptions, Recording, UnreadableFile

__all__ = ["ReadOptions", "Recording", "UnreadableFile", "open_recording"]
