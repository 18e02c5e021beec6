"""Reading a request's body. It is unpacked only when asked for, and only up to a limit."""

import zlib

from aiohttp import web

MAX_GZIP_MEMBERS = 100
_DAMAGED = "the request's body is cut off or damaged"


class UnreadableBody(Exception):
    pass


async def read_up_to(request: web.Request, limit_bytes: int) -> bytes:
    """Return the body. If it passes the limit, packed or unpacked, return one byte too many."""
    encoding = request.headers.get("Content-Encoding", "").strip().lower()
    if encoding in ("br", "zstd"):  # any other word, such as utf-8, is a sender's harmless slip
        raise UnreadableBody("the Content-Encoding must be gzip, deflate or none")
    body = bytearray()
    try:
        while chunk := await request.content.read(limit_bytes + 1 - len(body)):
            body += chunk
            if len(body) > limit_bytes:
                return bytes(body)
        if body and encoding in ("gzip", "deflate"):
            return _unpack(bytes(body), encoding, limit_bytes)
    except (web.RequestPayloadError, ConnectionError, zlib.error):
        raise UnreadableBody(_DAMAGED) from None
    return bytes(body)


def _unpack(packed: bytes, encoding: str, limit_bytes: int) -> bytes:
    window_bits = zlib.MAX_WBITS
    if encoding == "gzip":
        window_bits += 16
    elif packed[0] & 0xF != zlib.DEFLATED:  # many senders leave out zlib's header
        window_bits = -window_bits
    body = b""
    for _ in range(MAX_GZIP_MEMBERS):
        member = zlib.decompressobj(window_bits)
        body += member.decompress(packed, limit_bytes + 1 - len(body))
        if len(body) > limit_bytes:
            return body
        if not member.eof:
            raise UnreadableBody(_DAMAGED)
        if not (packed := member.unused_data):
            return body
    raise UnreadableBody(f"a packed body may have {MAX_GZIP_MEMBERS} members")
