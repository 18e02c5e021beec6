"""One minute of short epochs as a few bytes.

The first byte is the number of channels (1, or 3 for x, y and z) plus 16 times the bytes a value:
2 for unsigned integers with 65535 as missing, 4 for floats with NaN. The rest is a raw deflate
stream of the little-endian values, channel after channel, with all first bytes ahead of all second
bytes and so on, which compresses better.
"""

import zlib
from collections.abc import Sequence

import numpy as np

from analytics.arrays import Floats

_MISSING = 65535
_WINDOW_BITS = -10  # no header, and a small window, which is quick to set up


def pack(epochs: Floats) -> bytes:
    """Pack an array of shape (epochs, channels)."""
    filled = np.fmin(epochs.T, _MISSING)  # fmin turns NaN into _MISSING
    values = filled.astype("<u2", order="C")
    if (values != filled).any() or (epochs >= _MISSING).any():
        values = epochs.T.astype("<f4", order="C")
    deflate = zlib.compressobj(wbits=_WINDOW_BITS, memLevel=4)
    planes = values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
    tag = bytes([epochs.shape[1] + 16 * values.itemsize])
    return tag + deflate.compress(planes) + deflate.flush()


def unpack(packed: bytes) -> Floats:
    minute: Floats = unpack_alike([packed])[0]
    return minute


def unpack_alike(minutes: Sequence[bytes]) -> Floats:
    """Return (minutes, epochs, channels), for minutes with one first byte and length of epoch."""
    width, channels = divmod(minutes[0][0], 16)
    inflated = b"".join([zlib.decompress(packed[1:], _WINDOW_BITS, 1024) for packed in minutes])
    planes = np.frombuffer(inflated, np.uint8).reshape(len(minutes), width, channels, -1)
    values = np.stack(list(planes.swapaxes(0, 1)), axis=-1).view("<u2" if width == 2 else "<f4")
    epochs = values.astype(np.float64)
    if width == 2:
        epochs[values == _MISSING] = np.nan
    return epochs[..., 0].mT
