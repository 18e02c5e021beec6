"""Text as people save it: any byte-order mark, UTF-16, a legacy code page, any line end."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from ingest.files.containers.source import Source, file_source
from ingest.files.recording import UnreadableFile, naming

MAX_SMALL_FILE_BYTES = 16 << 20
MAX_LINE_BYTES = 1 << 20
MAX_EMPTY_LINES = 2_000_000  # a spreadsheet can save a million

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_LEGACY_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_LEGACY_BYTE = re.compile("[\\udc80-\\udcff]")
# Other scripts make runs of high bytes. Polish and Turkish letters are signs, or rare, in cp1252.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|(?<![\w\x80-\xff])[\xa1-\xdd\xdf-\xfd][\xc0-\xff]+(?![\w\x80-\xff])|(\x83.){3}"
    rb"|[a-zA-Z\xf3][\xa3\xa5\xaf\xb3\xb9\xbc\xbe\xbf\x9f\xfe][a-z\xf3]|(?<!\w)[\xa3\xaf][a-z\xf3]{2}"
    rb"|[a-z]{3}[\xb3\xb9]|\xfd[a-z]+\xfd"
)
_CODE_PAGES = [
    "cp1251",
    "cp1250",
    "gbk",
    "cp932",
    "cp949",
    "cp950",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
]
_END_PADDING = b"\x1a\x00"


def find_encoding(head: bytes) -> str:
    """Name the encoding of a file that begins with `head`. Legacy text is taken as Western."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    sample = head[:2000]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=head[-1:].isascii())
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    found = encoding or find_encoding(data)
    if encoding is None and found in ("utf-8", "cp1252"):
        # Byte by byte, as a file that was edited twice can be part UTF-8 and part legacy.
        text = data.decode(errors="surrogateescape")
        text = _LEGACY_BYTE.sub(lambda byte: _LEGACY_LETTERS[ord(byte[0])], text)
    else:
        text = data.decode(found, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_doubt(data: bytes, encoding: str | None = None) -> str | None:
    """Say so if legacy text makes no words as Western text, and name its likely code page."""
    if encoding or find_encoding(data) != "cp1252":
        return None
    # A file that was edited twice has lines of UTF-8 too.
    data = b"\n".join(line for line in data.split(b"\n") if find_encoding(line + b" ") == "cp1252")
    if not _NOT_WESTERN.search(data):
        return None
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\s,;=\"]*[\x80-\xff][^\s,;=\"]*", data[:1_000_000])[:500])
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    guess = f"perhaps {best.encoding}" if best else "such as cp1250, cp1251 or gbk"
    return f"its text is in a legacy encoding that is not Western, {guess}; save it as UTF-8"


def read_text(path: Path | str) -> str:
    """Return a small text file with its line ends as "\\n"."""
    with naming(path):
        if Path(path).is_file():
            return decode(file_source(Path(path)).whole(MAX_SMALL_FILE_BYTES))
        with Path(path).open("rb") as pipe:
            data = pipe.read(MAX_SMALL_FILE_BYTES + 1)
        if len(data) > MAX_SMALL_FILE_BYTES:
            raise UnreadableFile(f"it is larger than the limit of {MAX_SMALL_FILE_BYTES >> 20} MiB")
        return decode(data)


def head_text(source: Source) -> str:
    return decode(source.head, source.encoding).replace("\xa0", " ")


def check_is_text(source: Source) -> None:
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableFile(
            "it is an old .xls workbook or has a password; save it as .xlsx or CSV"
        )
    head = head_text(source)[:500]
    if not head or sum(c < " " and c not in "\t\n" for c in head) > len(head) / 20:
        raise UnreadableFile("it is neither text nor a recording of a known format")


def text_blocks(source: Source, skip_lines: int = 0) -> Iterator[bytes]:
    """Yield whole lines as UTF-8, each ending in "\\n" unless it ends the file without one."""
    empty_lines = 0
    for block in _whole_lines(source):
        empty_lines += 0 if re.search(rb"\d", block) else block.count(b"\n")
        if empty_lines > MAX_EMPTY_LINES:
            raise UnreadableFile(
                f"it is past the limit of {MAX_EMPTY_LINES:,} lines without values"
            )
        if skip_lines:
            *skipped, block = block.split(b"\n", skip_lines)
            skip_lines -= len(skipped)
        if block and not skip_lines:
            yield block


def _whole_lines(source: Source) -> Iterator[bytes]:
    held = b""  # a block waits for the next, so that the last line goes out with the last block
    rest = b""
    ends_in_return = None
    for chunk in utf8_chunks(source):
        if ends_in_return is None:
            chunk = chunk.removeprefix(codecs.BOM_UTF8)
            ends_in_return = chunk.count(b"\r") > 3 * chunk.count(b"\n")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r", b"\n") if ends_in_return else chunk.translate(None, b"\r")
        end = chunk.rfind(b"\n") + 1
        if len(rest) + (chunk.find(b"\n") if end else len(chunk)) > MAX_LINE_BYTES:
            if (rest + chunk).strip(b"\0") or not held:
                raise UnreadableFile(
                    f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
                )
            chunk = b""  # a power cut can leave a long run of zeros at the end
        if end:
            if held:
                yield held
            held, rest = rest + chunk[:end], b""
        rest += chunk[end:]
    if last := held + (b"" if source.is_cut_off else rest.rstrip(_END_PADDING)):
        yield last


def utf8_chunks(source: Source) -> Iterator[bytes]:
    encoding = source.encoding or find_encoding(source.head)
    if encoding == "utf-8":
        yield from source.chunks()
        return
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    try:
        for chunk in source.chunks():
            yield decoder.decode(chunk).encode(errors="replace")
    except UnicodeError:
        raise UnreadableFile(f"it is not {encoding} text; see --encoding") from None
