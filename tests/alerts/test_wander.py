import numpy as np
import pytest

from alerts import wander


@pytest.mark.parametrize("mix", range(len(wander.MIXES)))
def test_steps_have_the_variance_and_the_mix_that_they_were_drawn_with(rng, mix):
    carry_over, slow = wander.MIXES[mix]
    series = rng.standard_normal((3, 150, 3000))
    for part, phi in (
        (series[1], wander.CARRY_OVER_A_DAY),
        (series[2], np.exp(-1 / wander.WANDER_DAYS)),
    ):
        for day in range(1, 150):
            part[day] = phi * part[day - 1] + np.sqrt(1 - phi**2) * part[day]
    scores = np.tensordot(np.sqrt([1 - carry_over - slow, carry_over, slow]), series, 1)
    steps = wander.steps(scores + 7, np.arange(150), np.array([5, 14]), np.zeros(2))
    expected = steps.variances[mix, :, 0] / wander.HEAVY_TAILS
    assert steps.sizes[mix].var(axis=1) == pytest.approx(expected, rel=0.1)
    assert np.exp(steps.log_weights[mix]).mean() > wander.MIX_SHARES[mix] + 0.08


def test_days_from_before_a_break_say_less():
    def variance(break_days):
        ordinals = np.r_[np.arange(28), np.arange(28, 35) + break_days]
        return wander.steps(np.zeros((35, 1)), ordinals, np.array([7]), np.zeros(1)).variances[-1]

    assert variance(50) > 1.5 * variance(0)
