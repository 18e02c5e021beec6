"""Recursive filters as matrix products, a block of samples at a time.

That is faster than scipy.signal's loop over samples, and importing it costs the service 60 MiB.
"""

from collections.abc import Sequence

import numpy as np

from analytics.arrays import Floats

# Numerator and denominator, of one length. The denominator begins with 1.
Section = tuple[Sequence[float], Sequence[float]]

_FORGOTTEN = 1e-14  # less than a loop over the samples loses to rounding


class LinearFilter:
    """A cascade of stable sections, for blocks of `size` samples.

    Each sample is followed by `up` - 1 zeros, and every `down`th output is kept. The state is that
    of the transposed direct form II, as in scipy's `lfilter`, section after section.
    """

    def __init__(self, sections: Sequence[Section], size: int, up: int = 1, down: int = 1) -> None:
        # Run one block for each sample and each state value alone. The rest is superposition.
        causes = np.eye(size + sum(len(b) - 1 for b, _ in sections), dtype=np.longdouble)
        inputs = np.zeros((size * up, len(causes)), np.longdouble)
        inputs[::up] = causes[:size]
        state = causes[size:]
        output = np.array([_step(sections, state, sample) for sample in inputs])[::down].T
        # Direct form states nearly cancel in the output, which magnifies rounding. So between
        # blocks the state is kept in coordinates whose effects on the output are orthonormal.
        into = np.linalg.qr(_rounded(output[size:].T)).R.T
        back = np.linalg.inv(into).astype(np.longdouble)
        back += back - back @ into @ back  # Newton's step, for the digits that float64 lacks
        self._into, self._back = into, _rounded(back)
        self._samples_to_output = _rounded(output[:size])
        self._samples_to_state = _rounded(state.T[:size] @ into)
        self._state_to_output = _rounded(back @ output[size:])
        self._carries = []  # what is left of a state after 1, 2, 4 ... blocks
        carry = back @ state.T[size:] @ into
        while np.abs(carry).max() > _FORGOTTEN:
            self._carries.append(_rounded(carry))
            carry = carry @ carry

    def __call__(self, blocks: Floats, state: Floats | None = None) -> tuple[Floats, Floats]:
        """Filter finite samples of shape (channels, blocks, size). Return output and new state."""
        states = np.empty((len(blocks), blocks.shape[1] + 1, len(self._into)))
        states[:, 0] = 0 if state is None else state @ self._into
        np.matmul(blocks, self._samples_to_state, out=states[:, 1:])
        for doublings, carry in enumerate(self._carries[: blocks.shape[1].bit_length()]):
            span = 1 << doublings
            states[:, span:] += states[:, :-span] @ carry
        output = blocks @ self._samples_to_output
        output += states[:, :-1] @ self._state_to_output
        return output, states[:, -1] @ self._back


def _step(sections: Sequence[Section], state: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Pass one sample through the sections, changing `state` in place."""
    for b, a in sections:
        own, state = state[: len(b) - 1], state[len(b) - 1 :]
        output = b[0] * value + own[0]
        own[:-1], own[-1] = own[1:], 0
        own += np.outer(b[1:], value) - np.outer(a[1:], output)
        value = output
    return value


def _rounded(matrix: np.ndarray) -> Floats:
    return np.ascontiguousarray(matrix, dtype=float)
