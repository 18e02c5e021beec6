"""The same last digits from any process: a command, a notebook or a cluster's worker."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock, _limit, _holders = threading.Lock(), ExitStack(), 0


@contextmanager
def repeatable() -> Iterator[None]:
    """Give BLAS one thread. With more, sums come in another order.

    The limit is the whole process's, so it stays until the last thread that needs it is done.
    """
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded by now)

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
