"""Bytes that can be read from the start again and again, in chunks."""

import bz2
import gzip
import io
import lzma
import os
import tempfile
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from ingest.files.recording import Findings, UnreadableFile

CHUNK_BYTES = 1 << 20
HEAD_BYTES = 8 << 10
MAX_UNPACKED_BYTES = 64 << 30
MAX_PACKING_RATIO = 1000
ANY_RATIO_BYTES = 64 << 20  # a small file may be packed as tightly as it likes
MAX_COPY_BYTES = 4 << 30

_PACKINGS: dict[bytes, Callable[[io.BufferedReader], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    b"\xfd7zXZ\x00": lzma.LZMAFile,
    b"BZh91AY&SY": bz2.BZ2File,
}


class Source:
    """A file, an archive's member or text made from either.

    `read` yields each piece with the fraction done after it. `disk_bytes` is the size of the file
    on disk that it all comes from, which bounds how far it may unpack.
    """

    def __init__(
        self,
        name: str,
        read: Callable[["Source"], Iterable[tuple[bytes, float]]],
        *,
        disk_bytes: int,
        findings: Findings,
        encoding: str | None = None,
        path: Path | None = None,
    ) -> None:
        self.name = name
        self.disk_bytes = disk_bytes
        self.findings = findings
        self.encoding = encoding
        self.fraction = 0.0
        self.is_cut_off = False
        self._read = read
        self._path = path

    def chunks(self) -> Iterator[bytes]:
        held: list[bytes] = []
        total = size = 0
        for piece, fraction in self._read(self):
            self.fraction = fraction
            held.append(piece)
            size += len(piece)
            if size >= CHUNK_BYTES:
                total += size
                check_unpacked_size(total, self.disk_bytes)
                yield b"".join(held)
                held, size = [], 0
        if size:
            yield b"".join(held)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, enough to tell the format by."""
        head = b""
        for piece, _ in self._read(self):
            head += piece[:HEAD_BYTES]
            if len(head) >= HEAD_BYTES:
                break
        return head[:HEAD_BYTES]

    def whole(self, max_bytes: int) -> bytes:
        data = bytearray()
        for chunk in self.chunks():
            data += chunk
            if len(data) > max_bytes:
                raise UnreadableFile(f"it is larger than the limit of {max_bytes >> 20} MiB")
        return bytes(data)

    def path(self) -> Path:
        """Return a file to seek in. A copy is private, and is deleted along with this source."""
        if self._path is None:
            handle, name = tempfile.mkstemp(prefix="boutwatch-")
            weakref.finalize(self, os.unlink, name)
            with os.fdopen(handle, "wb") as copy:
                for chunk in self.chunks():
                    copy.write(chunk)
                    if copy.tell() > MAX_COPY_BYTES:
                        raise UnreadableFile(
                            f"it unpacks past the limit of {MAX_COPY_BYTES >> 30} GiB; "
                            "unpack it first"
                        )
            self._path = Path(name)
        return self._path

    def derived(
        self, read: Callable[["Source"], Iterable[tuple[bytes, float]]], encoding: str | None
    ) -> "Source":
        return Source(
            self.name, read, disk_bytes=self.disk_bytes, findings=self.findings, encoding=encoding
        )

    def cut_off(self, detail: str) -> None:
        self.is_cut_off = True
        self.findings.warn(f"the file is cut off or damaged: {detail}")


def check_unpacked_size(size: int, disk_bytes: int) -> None:
    if size > min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_PACKING_RATIO * disk_bytes)):
        raise UnreadableFile(
            f"it unpacks past the limit of {MAX_PACKING_RATIO} times its size "
            f"or {MAX_UNPACKED_BYTES >> 30} GiB"
        )


def file_source(path: Path, encoding: str | None = None) -> Source:
    if not path.is_file():
        raise UnreadableFile("it is not a regular file" if path.exists() else "no such file")
    size = path.stat().st_size

    def read(_: Source) -> Iterator[tuple[bytes, float]]:
        with path.open("rb") as file:
            while piece := file.read(CHUNK_BYTES):
                yield piece, file.tell() / max(size, file.tell())

    return Source(
        path.name, read, disk_bytes=size, findings=Findings(), encoding=encoding, path=path
    )


def unpacked(packed: Source) -> Source:
    """Look through gzip, xz or bzip2. Any other source is returned as it is."""
    opener = next((o for magic, o in _PACKINGS.items() if packed.head.startswith(magic)), None)
    if opener is None:
        return packed

    def read(source: Source) -> Iterator[tuple[bytes, float]]:
        path, done = packed.path(), 0
        size = path.stat().st_size
        with path.open("rb") as file, opener(file) as stream:
            try:
                while piece := stream.read1(1 << 16):
                    done += len(piece)
                    yield piece, file.tell() / size
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                if "CRC" in str(error):
                    source.findings.warn("the file fails its checksum, so any value may be wrong")
                else:
                    source.cut_off(f"all after the first {done:,} unpacked bytes is lost")

    return packed.derived(read, packed.encoding)
