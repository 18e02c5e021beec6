import gzip
import json
import zlib

from ingest.limits import MAX_MESSAGE_BYTES
from tests.edge.web.rig import END_S, TOKEN

MESSAGE = json.dumps({"start": END_S, "epoch_seconds": 60, "counts": [5]}).encode()


async def post(site, body, encoding="gzip", token=TOKEN):
    headers = {"Authorization": f"Bearer {token}", "Content-Encoding": encoding}
    return (await site.ask("/ingest/phone1", "POST", data=body, headers=headers)).status


async def test_packed_bodies_are_read_and_damaged_ones_refused(site):
    whole = gzip.compress(MESSAGE)
    for body, encoding, status in (
        (whole, "gzip", 200),
        (gzip.compress(MESSAGE[:9]) + gzip.compress(MESSAGE[9:]), "GZIP", 200),
        (gzip.compress(MESSAGE.ljust(MAX_MESSAGE_BYTES)), "gzip", 200),
        (zlib.compress(MESSAGE), "deflate", 200),
        (zlib.compress(MESSAGE, wbits=-15), "deflate", 200),
        (gzip.compress(MESSAGE.ljust(MAX_MESSAGE_BYTES + 1)), "gzip", 413),
        (whole[:-4], "gzip", 400),
        (MESSAGE, "gzip", 400),
        (gzip.compress(b"") * 100 + whole, "gzip", 400),
        (MESSAGE, "br", 400),
    ):
        assert await post(site, body, encoding) == status


async def test_nothing_is_unpacked_without_the_token_or_past_the_limit(site, monkeypatch):
    unpacked, real = [], zlib.decompressobj

    class Counting:
        def __init__(self, *arguments, **options):
            self._real = real(*arguments, **options)

        def decompress(self, *arguments):
            data = self._real.decompress(*arguments)
            unpacked.append(len(data))
            return data

        def __getattr__(self, name):
            return getattr(self._real, name)

    monkeypatch.setattr(zlib, "decompressobj", Counting)
    body = gzip.compress(b" " * 5 * MAX_MESSAGE_BYTES)
    for token, status, size in (("wrong", 401, 0), (TOKEN, 413, MAX_MESSAGE_BYTES + 1)):
        assert await post(site, body, token=token) == status
        await site.ask("/healthz")  # on the same connection, so the body has been gone through
        assert sum(unpacked) == size
