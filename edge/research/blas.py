"""The same last digits from any process: a command, a notebook or a cluster's worker."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np  # noqa: F401  (only a BLAS that is loaded can be limited)
from threadpoolctl import threadpool_limits

_lock, _limit, _holders = threading.Lock(), ExitStack(), 0


@contextmanager
def repeatable() -> Iterator[None]:
    """Give numpy's BLAS one thread. With more, sums come in another order.

    The limit is the whole process's, so it stays until the last thread that needs it is done.
    """
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
