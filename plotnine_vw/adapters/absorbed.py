"""A model's absorbed fixed effects, which come with neither coefficients nor a covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..gam.effects import Effects
from ..inference.units import Factor, factors_of


class Absorbed(NamedTuple):
    """Each array has a value per row of the model's."""

    variables: list[str]
    effects: Effects  # with the fit's last working weights
    effect: Floats  # their sum
    # (rows, coefficients): how far that sum falls as each coefficient rises. By the theorem of
    # Frisch, Waugh and Lovell, it is the part of the design that the effects explain.
    explained: Floats
    score: Floats  # the working weight times the working residual
    frequency: Floats
    n_coefficients: int
    clusterings: Sequence[Factor] | None  # None for plain errors, and empty for robust ones

    def includes(self, column: pd.Series) -> bool:
        """Whether a column is constant within the levels of some effect, which so holds its own."""
        (own,) = factors_of([column])
        return any(factor.within(own) is not None for factor in self.effects.factors)

    def error_of_mean(self, weight: Floats) -> float:
        """
        The standard error of a weighted mean of the rows' effects, given the coefficients.

        Its error is Σhs, where s are the scores, and h is what the effects explain of the
        mean's weights over the working ones. Scores sum to 0 in a cluster that has an effect
        of its own, so clustering is never let to narrow it.
        """
        working, factors, n = self.effects.weight, self.effects.factors, self.frequency.sum()
        influence = self.effects.fitted(weight / weight.sum() / working)
        used = self.n_coefficients + sum(factor.size - 1 for factor in factors) + 1
        squares = self.score**2 / self.frequency * n / max(n - used, 1)
        if self.clusterings is None:
            dispersion = (squares * self.frequency / working).sum() / n
            return float(np.sqrt(dispersion * (influence**2 @ working)))
        clustered = (
            np.square(way.sums(influence * self.score)).sum() * way.size / max(way.size - 1, 1)
            for way in self.clusterings
        )
        return float(np.sqrt(max([influence**2 @ squares, *clustered])))
