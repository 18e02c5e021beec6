import pytest

from edge.plots.ticks import round_numbers


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((0, 10, 5), [0, 2, 4, 6, 8, 10]),
        ((0, 10.1, 5), [0, 5, 10]),
        ((-0.13, 0.26, 6), [-0.1, 0, 0.1, 0.2]),
        ((739_000.4, 739_002.6, 6, 1), [739_001, 739_002]),
    ],
)
def test_ticks_are_round_and_no_finer_than_asked(arguments, expected):
    assert round_numbers(*arguments) == pytest.approx(expected, abs=1e-9)
