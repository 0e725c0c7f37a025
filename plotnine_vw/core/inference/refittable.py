"""What the batched bootstrap needs of a fitted model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..arrays import Floats
from ..data.problem import Problem
from .cells import Cells, Refit, Resolution
from .cluster_scores import Influence
from .unit_sums import UnitSums


class BinFit(NamedTuple):
    """A fit at each bin. The leverage and the variance are those of a row of weight 1."""

    fitted: Floats
    leverage: Floats
    variance: Floats
    stated: Floats | None = None  # the variance of the bin's Σwy, by its trials or exposure


class Refittable(Protocol):
    """A model that can say how it would change if its rows did."""

    @property
    def problem(self) -> Problem:
        """The rows to resample."""

    @property
    def bin_fit(self) -> BinFit:
        """The fit at each bin."""

    @property
    def block_length(self) -> int | None:
        """Time steps per block, if blocks are resampled."""

    @property
    def resolution(self) -> Resolution:
        """How fine its cells must be."""

    @property
    def values_per_draw(self) -> int:
        """How many values a refit holds for each draw, whatever the grid."""

    def refitter(self, cells: Cells, x: Floats) -> Refit:
        """The function from perturbations of these cells to changes at `x`."""

    def response(self, cells: Cells, x: Floats) -> Floats:
        """(cells, points): the change at `x` per unit of a cell's Σwr."""

    def cluster_influence(self, ways: Sequence[UnitSums], x: Floats) -> Influence:
        """The clusters' scores, with the CR2 correction if `correct` is set."""

    def smoothing_bias(self, x: Floats) -> Floats | None:
        """(terms, points): independent changes that smoothing may hide, each of one SD."""
