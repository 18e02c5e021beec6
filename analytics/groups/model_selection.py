"""Which model a group follows: random-effects Bayesian model selection (Stephan et al. 2009).

Log evidences have one row for each person and one column for each model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammainc, gammaincinv, gammaln, logsumexp, softmax

from analytics.arrays import Floats

PLAUSIBLE_RATIO = 0.05  # of the best model's evidence


class Selection(NamedTuple):
    counts: Floats  # of the Dirichlet posterior over model frequencies; the prior is 1 each
    free_energy: float  # a lower bound on the log evidence of the whole group


def select(log_evidence: Floats) -> Selection:
    """Find the posterior by variational Bayes."""
    models = log_evidence.shape[1]
    counts = np.ones(models)
    for _ in range(10_000):
        before, counts = counts, 1 + softmax(log_evidence + digamma(counts), axis=1).sum(axis=0)
        if np.abs(counts - before).max() < 1e-10:
            break
    expected_log = digamma(counts) - digamma(counts.sum())
    from_prior = gammaln(counts.sum()) - gammaln(counts).sum() - gammaln(models)
    divergence = from_prior + (counts - 1) @ expected_log
    return Selection(
        counts, float(logsumexp(log_evidence + expected_log, axis=1).sum() - divergence)
    )


def exceedance(counts: Floats) -> Floats:
    """Return the probability that each model is the most frequent.

    Dirichlet frequencies are independent gamma variables over their sum, so this is the chance that
    one gamma variable is the largest: an integral over its quantiles, with no sampling.
    """
    steps = np.linspace(-3, 3, 241)  # the tanh-sinh rule, as the integrand is steep at both ends
    inner = np.pi / 2 * np.sinh(steps)
    quantiles, weights = (1 + np.tanh(inner)) / 2, np.cosh(steps) / np.cosh(inner) ** 2
    chances = [
        gammainc(np.delete(counts, k)[:, None], gammaincinv(count, quantiles)).prod(axis=0)
        @ weights
        for k, count in enumerate(counts)
    ]
    return np.asarray(chances / np.sum(chances))


def log_bayes_factor(groups: Sequence[Floats]) -> float:
    """Return the evidence that groups differ in model frequencies, over that they share them.

    In natural logarithms (Rigoux et al. 2014): above 3 is strong evidence that they differ.
    """
    apart = sum(select(group).free_energy for group in groups)
    return apart - select(np.concatenate(groups)).free_energy


def plausible_weights(log_evidence: Floats) -> Floats:
    """Return each person's evidence, renormalised over the models that are plausible for them."""
    ratios = np.exp(log_evidence - log_evidence.max(axis=1, keepdims=True))
    ratios[ratios < PLAUSIBLE_RATIO] = 0
    return np.asarray(ratios / ratios.sum(axis=1, keepdims=True))
