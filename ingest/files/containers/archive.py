"""The members of a zip file, also of one that is cut off or damaged.

zipfile refuses an archive without its closing directory, and withholds the end of a member that
fails its checksum. So it only lists the members here.
"""

import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

from ingest.files.containers.source import CHUNK_BYTES, HEAD_BYTES, Source, check_unpacked_size
from ingest.files.recording import UnreadableFile

MAX_MEMBERS = 20_000
MAX_EXPORT_MEMBERS = 100_000  # of which few are read. Fitbit writes ten a day
MAGIC = b"PK\x03\x04"

_LOCAL_HEADER = struct.Struct("<4sHHHHHIIIHH")
_ENCRYPTED = 1


@dataclass(frozen=True)
class _Entry:
    name: str
    header_at: int
    flags: int
    method: int
    packed_bytes: int
    size: int | None = None  # this and the checksum are unknown without the directory
    crc: int | None = None


def check_member_count(count: int, most: int) -> None:
    if count > most:
        raise UnreadableFile(f"it holds more than the limit of {most:,} files")


def zip_members(archive: Source) -> list[Source]:
    entries = _listed(archive)
    if entries is None:
        archive.findings.suspect("the zip file is cut off or damaged: its list of contents is lost")
        entries = _salvaged(archive)
    check_member_count(len(entries), MAX_EXPORT_MEMBERS)
    check_unpacked_size(sum(entry.size or 0 for entry in entries), archive.disk_bytes)
    packed_bytes = max(archive.path().stat().st_size, sum(e.packed_bytes for e in entries))
    members = []
    for entry in entries:
        member = archive.derived(partial(_read, archive, entry), archive.encoding)
        member.name = entry.name.replace("\\", "/")
        member.disk_bytes = archive.disk_bytes * entry.packed_bytes // packed_bytes
        members.append(member)
    return [member for member in members if not member.name.endswith("/")]


def _listed(archive: Source) -> list[_Entry] | None:
    try:
        with zipfile.ZipFile(archive.path()) as file:
            infos = file.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return None
    if any(not 0 <= info.header_offset < 1 << 60 for info in infos):
        return None
    return [
        _Entry(
            i.filename,
            i.header_offset,
            i.flag_bits,
            i.compress_type,
            i.compress_size,
            i.file_size,
            i.CRC,
        )
        for i in infos
    ]


def _salvaged(archive: Source) -> list[_Entry]:
    """Find the members by the headers that stand before each.

    The file may still be being written, and mapping one that shrinks would kill the process.
    """
    entries: list[_Entry] = []
    with archive.path().open("rb") as file:
        at = 0
        while len(entries) <= MAX_EXPORT_MEMBERS:
            if len(header := file.read(_LOCAL_HEADER.size)) < _LOCAL_HEADER.size:
                break
            _, _, flags, method, *_, packed, _, name_size, extra = _LOCAL_HEADER.unpack(header)
            name = file.read(min(name_size, 255)).decode(errors="replace")
            start = at + _LOCAL_HEADER.size + name_size + extra
            following = _seek_header(file, start + packed)
            entries.append(_Entry(name, at, flags, method, packed or max(0, following - start)))
            at = following
    return entries


def _seek_header(file: BinaryIO, at: int) -> int:
    """Go to the first header from `at` on, or else to the end, and return that place."""
    file.seek(at)
    while len(block := file.read(HEAD_BYTES)) >= len(MAGIC):
        if (found := block.find(MAGIC)) >= 0:
            return file.seek(at + found)
        at = file.seek(at + len(block) - len(MAGIC) + 1)
    return file.seek(0, os.SEEK_END)


def _read(archive: Source, entry: _Entry, member: Source) -> Iterator[tuple[bytes, float]]:
    if entry.flags & _ENCRYPTED or entry.method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnreadableFile("the zip file has a password or an unusual packing; unpack it first")
    done = crc = 0
    with archive.path().open("rb") as file:
        try:
            for piece, fraction in _pieces(file, entry):
                done, crc = done + len(piece), zlib.crc32(piece, crc)
                yield piece, fraction
        except (EOFError, zlib.error, struct.error):
            of_all = f" of {entry.size:,}" if entry.size else ""
            member.cut_off(f"all after the first {done:,}{of_all} unpacked bytes is lost")
            return
    if entry.crc not in (None, crc):
        member.findings.warn("the zip file fails its checksum, so some values may be wrong")


def _pieces(file: BinaryIO, entry: _Entry) -> Iterator[tuple[bytes, float]]:
    file.seek(entry.header_at)
    *_, name_size, extra = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
    file.seek(name_size + extra, 1)
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    left = entry.packed_bytes
    while left and not inflater.eof:
        packed = file.read(min(left, CHUNK_BYTES >> 8))  # small, as damage spoils a whole piece
        if not packed:
            raise EOFError
        left -= len(packed)
        is_stored = entry.method == zipfile.ZIP_STORED
        yield packed if is_stored else inflater.decompress(packed), 1 - left / entry.packed_bytes
    if entry.method == zipfile.ZIP_DEFLATED and entry.packed_bytes and not inflater.eof:
        raise EOFError
