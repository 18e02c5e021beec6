"""boutwatch's own JSON messages, in both directions."""

import json
import math
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ingest.batches import UNITS_PER_G, Batch, BatteryLevel, EpochBatch, Reading, SampleBatch
from ingest.errors import MessageRefused
from ingest.limits import check_epoch_length, check_samples, check_size

TOPIC_PREFIX = "boutwatch/ingest/"
MIN_RATE_HZ, MAX_RATE_HZ = 4, 250  # room around 10 to 200 Hz for real rates and slow phones
MAX_VALUES = 200_000
MAX_COUNTS = 1e9

_Values = Annotated[list[float | None], Field(max_length=MAX_VALUES, fail_fast=True)]
_Flags = Annotated[list[bool | None], Field(max_length=MAX_VALUES, fail_fast=True)]


class _Message(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    start: float | None = None
    rate_hz: float | None = None
    unit: Literal["g", "mg", "m/s2"] | None = None
    offsets: _Values | None = None
    gravity: bool = True
    replay: bool = False
    epoch_seconds: float | None = None
    counts: _Values | None = None
    worn: _Flags | None = None
    x: _Values | None = None
    y: _Values | None = None
    z: _Values | None = None
    battery: Annotated[float, Field(ge=0, le=100)] | None = None


class NativeDecoder:
    def decode(self, payload: bytes, arrival_s: float) -> list[Reading]:
        return decode(payload)


def decode(payload: bytes) -> list[Reading]:
    check_size(len(payload))
    try:
        message = _Message.model_validate_json(payload)
    except ValidationError as error:
        raise _refusal(error) from None
    readings: list[Reading] = [] if message.battery is None else [BatteryLevel(message.battery)]
    if readings and message.model_fields_set == {"battery"}:
        return readings
    if message.start is None or (message.rate_hz is None) == (message.epoch_seconds is None):
        raise MessageRefused("malformed", "needs start, and either rate_hz or epoch_seconds")
    if message.rate_hz is not None:
        samples = _samples(message, message.start, message.rate_hz)
        check_samples(samples)
        return [samples, *readings]
    return [_epochs(message, message.start, message.epoch_seconds or 0), *readings]


def _refusal(error: ValidationError) -> MessageRefused:
    first = error.errors(include_input=False)[0]
    reason = {"finite_number": "non_finite", "too_long": "oversized"}.get(
        first["type"], "malformed"
    )
    place = f"{first['loc'][0]}: " if first["loc"] else ""
    return MessageRefused(reason, place + first["msg"])


def _axes(message: _Message) -> NDArray[np.float64]:
    if not (message.x and message.y and message.z):
        raise MessageRefused("malformed", "x, y and z must each have values")
    if not len(message.x) == len(message.y) == len(message.z):
        raise MessageRefused("malformed", "x, y and z differ in length")
    return np.array((message.x, message.y, message.z), dtype=np.float64).T


def _samples(message: _Message, start_s: float, rate_hz: float) -> SampleBatch:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise MessageRefused("bad_rate", f"rate_hz must be {MIN_RATE_HZ} to {MAX_RATE_HZ}")
    if message.worn is not None:
        raise MessageRefused("malformed", "worn goes with epochs, not with samples")
    if message.unit is None:
        raise MessageRefused("malformed", "samples need a unit: g, mg or m/s2")
    xyz_g = _axes(message) / UNITS_PER_G[message.unit]
    if np.isnan(xyz_g).any():
        raise MessageRefused("non_finite", "a sample is null; start a new message after a gap")
    if message.offsets is None:
        return SampleBatch(start_s, rate_hz, xyz_g, None, message.gravity, message.replay)
    offsets_s = np.array(message.offsets, dtype=np.float64)
    rising = (offsets_s[1:] > offsets_s[:-1]).all()
    if len(offsets_s) != len(xyz_g) or not (rising and 0 <= offsets_s[0] <= offsets_s[-1] < 1e9):
        raise MessageRefused("malformed", "offsets must rise from 0, one for each sample")
    times_s = start_s + offsets_s
    return SampleBatch(float(times_s[0]), rate_hz, xyz_g, times_s, message.gravity, message.replay)


def _epochs(message: _Message, start_s: float, epoch_s: float) -> EpochBatch:
    check_epoch_length(epoch_s)
    if message.counts == []:
        raise MessageRefused("malformed", "counts has no values")
    axes = None if message.counts else _axes(message)
    values = np.array(message.counts, dtype=np.float64) if axes is None else axes
    if ((values < 0) | (values > MAX_COUNTS)).any():
        raise MessageRefused("out_of_range", f"counts must be 0 to {MAX_COUNTS:,.0f}, or null")
    counts = values if axes is None else np.linalg.norm(axes, axis=1)
    worn = None if message.worn is None else np.array(message.worn, dtype=np.float64)
    if worn is not None and len(worn) != len(counts):
        raise MessageRefused("malformed", "worn needs true, false or null for each epoch")
    # Not round(), which takes both 1.5 and 2.5 to 2.
    return EpochBatch(math.ceil(start_s - 0.5), int(epoch_s), counts, axes, message.replay, worn)


def encode(batch: Batch) -> bytes:
    """Return a message that decodes to the same batch, but for its signal: the device has one."""
    message: dict[str, Any] = {"start": batch.start_s}
    if isinstance(batch, SampleBatch):
        message |= {"rate_hz": batch.rate_hz, "unit": "g"}
        message |= zip("xyz", batch.xyz_g.T.tolist(), strict=True)
        if batch.times_s is not None:
            message["offsets"] = (batch.times_s - batch.start_s).tolist()
        if not batch.has_gravity:
            message["gravity"] = False
    else:
        message["epoch_seconds"] = batch.epoch_s
        if batch.axes is None:
            message["counts"] = _with_nulls(batch.counts)
        else:
            message |= zip("xyz", map(_with_nulls, batch.axes.T), strict=True)
        if batch.worn is not None:
            message["worn"] = [w if w is None else bool(w) for w in _with_nulls(batch.worn)]
    if batch.replayed:
        message["replay"] = True
    return json.dumps(message, separators=(",", ":"), allow_nan=False).encode()


def _with_nulls(values: NDArray[np.float64]) -> list[float | None]:
    return [None if value != value else value for value in values.tolist()]
