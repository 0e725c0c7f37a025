"""Rows that are shares of trials, or rates: how far they scatter beyond what their counts say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .fit import Fit


class Dispersion(NamedTuple):
    """Per segment, the variance of the rows as a multiple of the binomial or Poisson one."""

    value: Floats
    df: Floats

    @property
    def proven(self) -> Floats:
        """What is left of it beyond two SDs of chance, and at least 1. Empirical."""
        return np.maximum(self.value - 2 * np.sqrt(2 / self.df), 1)


def dispersion(fit: Fit) -> Dispersion:
    """
    Pearson's statistic over its expectation, with each row weighted by its information.

    The weights keep one event in a row that expected none from deciding it. Rows of 0 and 1
    cannot scatter too much, so theirs is that of the share at each x.
    """
    observations, problem, bins = fit.observations, fit.problem, fit.problem.bins
    if problem.sample.counts is None:
        rows = np.ones(len(bins))
        squares = observations.bin_sums(observations.weight * (observations.y - fit.mean)) ** 2
    else:
        rows, squares = bins.rows, observations.bin_sums(observations.squared_residuals(fit.mean))
    residual_df = np.maximum(rows - fit.bin_leverage * bins.weight, 0)
    variance = observations.counted_variance * fit.family.variance(fit.mean)
    expected = observations.bin_sums(variance) * residual_df / rows
    total = problem.segment_sums(expected)
    known = (problem.segment_sums(residual_df) >= 0.5) & (total > 0)
    df = total**2 / problem.segment_sums(expected**2 / np.maximum(residual_df, 1e-12))
    value = problem.segment_sums(squares) / total
    return Dispersion(np.where(known, value, 1), np.where(known, df, 1))


def extra_share(dispersion: Floats) -> Floats:
    """1 − 1/φ: the share of the rows' variance that their counts do not explain."""
    return 1 - 1 / np.maximum(dispersion, 1)
