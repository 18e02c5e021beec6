"""Fuzz the file readers: any input must be read or refused, never crash or warn from numpy.

Usage: python -m benchmarks.fuzz_readers CORPUS_FOLDER -max_total_time=300 -max_len=30000

Fill the folder first with `python -m tests.support.seeds CORPUS_FOLDER`, and add the start of a CWA
file. Memory is capped, and it tells how often each format was read. Needs the tests' environment,
and atheris from benchmarks/requirements.txt.
"""

import random
import resource
import sys
import tempfile
from collections import Counter
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ingest"]):
    from tests.support.mutations import OPTIONS, formats_read, mutated

MAX_MEMORY_BYTES = 1 << 30
TELL_EVERY = 2000

tried: Counter[str] = Counter()


def check(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    tried.update(["inputs", *formats_read(path, OPTIONS[len(data) % len(OPTIONS)])])
    if tried["inputs"] % TELL_EVERY == 0:  # atheris never returns
        print(dict(tried.most_common()), flush=True)


def mutate(data: bytes, max_bytes: int, seed: int) -> bytes:
    """Random bytes alone seldom get past a header, a checksum or a zip."""
    if seed % 3 == 0:
        return bytes(atheris.Mutate(data, max_bytes))
    return bytes(mutated(data, random.Random(seed)))[:max_bytes]


def main() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        atheris.Setup(sys.argv, lambda data: check(path, data), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
