"""Coverage-guided fuzzing of every phone and wearable decoder, with atheris.

Usage: python -m benchmarks.fuzz_devices FOLDER -max_total_time=300

FOLDER keeps the corpus, and is seeded with valid packets. An input is a byte that picks the device,
then packets between separators, each led by a byte that picks how far the gateway's clock moves.
"""

import copy
import sys
import warnings
from itertools import accumulate
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ingest"]):
    from sim.devices.models import MODELS
    from tests.support.decoding import examples, feed

SEPARATOR = b"\xfe\xed\xfe"
CLOCK_STEPS_S = (0.02, 0, 0.5, 1, 2.5, 4, 1e5, -100)
TARGETS = [examples(model) for model in MODELS]


def try_one(data: bytes) -> None:
    if parts := [part for part in data[1:].split(SEPARATOR) if part]:
        arrivals_s = accumulate(CLOCK_STEPS_S[part[0] % len(CLOCK_STEPS_S)] for part in parts)
        decoder = copy.deepcopy(TARGETS[data[0] % len(TARGETS)][0])
        feed(decoder, zip(arrivals_s, (part[1:] for part in parts), strict=True))


if __name__ == "__main__":
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, (model, (_, packets)) in enumerate(zip(MODELS, TARGETS, strict=True)):
        seed = bytes([number]) + SEPARATOR.join(b"\x00" + packet for packet in packets)
        (corpus / model).write_bytes(seed)
    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup([*sys.argv, f"-artifact_prefix={corpus}/"], try_one)
    atheris.Fuzz()
