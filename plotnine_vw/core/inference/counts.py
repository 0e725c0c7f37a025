"""Rows that are shares of trials, or rates: how far they scatter beyond what their counts say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.problem import Problem
from .refittable import BinFit


class Dispersion(NamedTuple):
    """The variance of the rows, as a multiple of the binomial or Poisson one."""

    value: float
    df: float

    @property
    def proven(self) -> float:
        """What is left of it beyond two SDs of chance, and at least 1. Empirical."""
        return max(1.0, self.value - 2 * np.sqrt(2 / self.df))


def dispersion(problem: Problem, fit: BinFit) -> Dispersion:
    """
    Pearson's statistic over its expectation, with each row weighted by its information.

    The weights keep one event in a row that expected none from deciding it. Rows of 0 and 1
    cannot scatter too much, so theirs is that of the share at each x.
    """
    bins = problem.bins
    assert fit.stated is not None
    rows, squares = bins.rows, bins.rss(fit.fitted)
    if problem.sample.counts is None:
        rows, squares = np.ones(len(bins)), squares - bins.within_ss
    residual_df = np.maximum(rows - fit.leverage * bins.weight, 0)
    expected = fit.stated * residual_df / rows
    if residual_df.sum() < 0.5 or not expected.sum() > 0:
        return Dispersion(1.0, 1.0)
    df = expected.sum() ** 2 / (expected**2 / np.maximum(residual_df, 1e-12)).sum()
    return Dispersion(float((squares * bins.weight / rows).sum() / expected.sum()), df)


def extra_share(dispersion: float) -> float:
    """1 − 1/φ: the share of the rows' variance that their counts do not explain."""
    return 1 - 1 / max(dispersion, 1)
