"""Where to mark an axis."""

import math


def round_numbers(low: float, high: float, most_steps: int, least_step: float = 0) -> list[float]:
    """Return the multiples within a span of the finest step of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10((high - low) / most_steps))
    steps = (each * power for each in (1, 2, 5, 10))
    step = max(next(s for s in steps if (high - low) / s < most_steps + 1e-4), least_step)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
