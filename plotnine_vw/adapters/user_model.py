"""All that a curve needs of a fitted model, whichever library fitted it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Ints, Mask, chunks
from ..data.dtypes import as_pandas
from ..gam.likelihoods.links import Link
from ..options.errors import ArgumentError, ArgumentTypeError
from .design import MOST_VALUES, FormulaDesign


class Absorbed(NamedTuple):
    """Each array has a value per row of the model's."""

    variables: list[str]
    levels: Sequence[Ints]  # of each effect, numbered from 0
    working: Floats  # the fit's last working weights
    project: Callable[[Floats], Floats]  # to the part of some columns that the effects explain
    effect: Floats  # their sum
    # (rows, coefficients): how far that sum falls as each coefficient rises. By the theorem of
    # Frisch, Waugh and Lovell, it is the part of the design that the effects explain.
    explained: Floats
    score: Floats  # the working weight times the working residual
    frequency: Floats
    n_coefficients: int
    clusterings: Sequence[Ints] | None  # None for plain errors, and empty for robust ones
    serial: (
        tuple[Ints, Ints, int] | None
    )  # for Newey and West's: each row's series and time; the lags

    def includes(self, column: pd.Series) -> bool:
        """Whether a column is constant within the levels of some effect, which so holds its own."""
        values = pd.factorize(column)[0]
        for level in self.levels:
            last = np.empty(level.max() + 1, int)
            last[level] = values
            if (last[level] == values).all():
                return True
        return False

    def error_of_mean(self, weight: Floats) -> float:
        """
        The standard error of a weighted mean of the rows' effects, given the coefficients.

        Its error is Σhs, where s are the scores, and h is what the effects explain of the
        mean's weights over the working ones. Scores sum to 0 in a cluster that has an effect
        of its own, so clustering is never let to narrow it.
        """
        working, n = self.working, self.frequency.sum()
        influence = self.project((weight / weight.sum() / working)[:, None])[:, 0]
        used = self.n_coefficients + sum(level.max() for level in self.levels) + 1
        squares = self.score**2 / self.frequency * n / max(n - used, 1)
        if self.clusterings is None:
            dispersion = (squares * self.frequency / working).sum() / n
            return float(np.sqrt(dispersion * (influence**2 @ working)))
        scores = (np.bincount(cluster, influence * self.score) for cluster in self.clusterings)
        clustered = (one @ one * len(one) / max(len(one) - 1, 1) for one in scores)
        return float(np.sqrt(max([influence**2 @ squares, *clustered, self._long_run(influence)])))

    def _long_run(self, influence: Floats) -> float:
        """The variance of Σhs under a Bartlett kernel, from its sums over runs of times."""
        if self.serial is None:
            return 0.0
        series, time, lags = self.serial
        sums = np.zeros((series.max() + 1, time.max() + 1 + 2 * lags))
        np.add.at(sums, (series, time + lags), influence * self.score)
        return float(
            np.square(sliding_window_view(sums, lags + 1, 1).sum(axis=2)).sum() / (lags + 1)
        )


# With each column scaled to a root mean square of 1: the singular value that is only rounding,
# as a share of the largest, and the change in a prediction that is.
_SINGULAR, _NO_CHANGE = 1e-12, 1e-6


class Aliases(NamedTuple):
    """
    The moves of the coefficients that change no fitted value: the design's null space.

    A prediction is estimable only if no such move would change it (Searle 1971).
    """

    scale: Floats  # of each column
    moves: Floats  # (coefficients, moves), orthonormal once the columns are scaled

    @classmethod
    def of_design(cls, design: Floats) -> Aliases:
        """The aliases of a (rows, coefficients) matrix."""
        scale, width = column_scale(design), design.shape[1]
        triangle: Any = np.zeros((width, width))
        for rows in chunks(len(design), max(MOST_VALUES // 8 // width, 4 * width)):
            triangle = np.linalg.qr(np.vstack([triangle, design[rows] / scale]), mode="r")
        size = np.linalg.svd(triangle, compute_uv=False)
        rank = int((size > _SINGULAR * size[0]).sum())
        moves = np.linalg.svd(triangle)[2][rank:].T if rank < width else np.zeros((width, 0))
        return cls(scale, moves)

    @classmethod
    def of_dropped(cls, scale: Floats, within: Floats, kept: Ints, dropped: Ints) -> Aliases:
        """Those of a fit that dropped columns. `within` is the design less its absorbed part."""
        moves = np.eye(len(scale))[:, dropped]
        gram = within.T @ within / np.outer(scale, scale)
        if len(kept) and len(dropped):
            norm = np.sqrt(np.diag(gram)[kept])[:, None]
            own, others = gram[np.ix_(kept, kept)], gram[np.ix_(kept, dropped)]
            moves[kept] = -np.linalg.lstsq(own / norm / norm.T, others / norm, rcond=None)[0] / norm
        return cls(scale, np.linalg.qr(moves)[0] if len(dropped) else moves)

    def changes(self, gradient: Floats, slope: Floats) -> Floats:
        """(points, moves): how far each move shifts a prediction, on the scale of the link."""
        scaled = gradient / self.scale / np.where(slope == 0, np.inf, slope)[:, None]
        change = scaled @ self.moves
        size = np.abs(scaled).max(axis=1, initial=1, keepdims=True)
        return np.where(np.abs(change) > _NO_CHANGE * size, change, 0)

    def involved(self, changes: Floats) -> Mask:
        """The columns that take part in those moves."""
        share = np.abs(self.moves @ changes.T).max(axis=1)
        return share > 1e-4 * share.max()


def column_scale(design: Floats) -> Floats:
    """Each column's root mean square, or 1 if it is empty."""
    scale = np.sqrt(np.einsum("ij,ij->j", design, design) / max(len(design), 1))
    return np.where(scale > 0, scale, 1)


BY_HAND = (
    "predict along x yourself, and pass the results to Curve.from_draws or Curve.from_covariance"
)


# Tells the user of something doubtful, as a DataWarning or a FitWarning.
Notify = Callable[[str, type[Warning]], None]


class Offset(NamedTuple):
    """A part of the linear predictor that has no coefficient."""

    values: Floats  # one per row
    # The columns that it equals, each with whether that is after taking its log.
    sources: tuple[tuple[str, bool], ...]


@dataclass(frozen=True, eq=False)
class UserModel:
    """A model whose mean is link⁻¹(design · coefficients + offsets + absorbed effects)."""

    kind: str  # such as "logit model"
    outcome: str
    design: FormulaDesign
    link: Link
    coefficients: Floats  # one for each column of the design, and 0 if it was dropped
    covariance: Floats
    covariance_kind: str | None  # such as "clustered"
    df: float  # of its t distribution, and infinite if it uses none
    aliases: Aliases
    rows: pd.DataFrame  # a copy of those that it was fitted to
    used: Mask  # which they are, of those that it was given
    frequency: Floats  # how many observations each row stands for
    is_weighted: bool  # by any other weights
    offsets: tuple[Offset, ...] = ()
    absorbed: Absorbed | None = None
    events: Floats | None = None  # of a Cox model, whose predictor is the log of a hazard
    is_count: bool = False

    @property
    def fingerprint(self) -> tuple[int, int]:
        """What another model of the same rows would have too."""
        return len(self.rows), hash(self.rows.iloc[:: 1 + len(self.rows) // 500].to_csv())

    @property
    def mean_is(self) -> str:
        """What it predicts, as the name of a ratio has it."""
        if self.events is not None:
            return "hazard"
        return "risk" if self.link.bounds == (0, 1) else "rate" if self.is_count else "mean"


def unsupported(model: Any) -> ArgumentTypeError:
    """The error for a kind of model that cannot be read."""
    return ArgumentTypeError(
        f"model is a {type(model).__name__}, but model_curve reads only statsmodels' linear, GLM, "
        "logit, probit, count, GEE, quantile, mixed and Cox models, pyfixest's, and lifelines' "
        f"CoxPHFitter. For any other, {BY_HAND}."
    )


def no_covariance() -> ArgumentError:
    """The error for a fit that does not say how uncertain it is."""
    return ArgumentError(
        "The model has no finite covariance for its coefficients, as happens if a fit is "
        "regularised or does not converge. Refit it with fit(), or refit it to resampled rows and "
        "pass the predictions to Curve.from_draws."
    )


def changed() -> ArgumentError:
    """The error for a design that cannot be built again as it was."""
    return ArgumentError(
        "The model's data frame, or something that its formula uses, has changed since the fit. "
        "Refit the model, or fit it to a copy of the frame."
    )


def as_frame(name: str, data: Any) -> pd.DataFrame:
    """A table of any library, with its rows numbered from 0 and no name repeated."""
    try:
        frame = pd.DataFrame(as_pandas(data))
    except (TypeError, ValueError):
        raise ArgumentTypeError(
            f"{name} must be a data frame, but is a {type(data).__name__}."
        ) from None
    return frame.loc[:, ~frame.columns.duplicated()].reset_index(drop=True)


def find_offset(values: Floats, rows: pd.DataFrame) -> Offset:
    """An offset, with the columns that may have given it."""
    sources = []
    for name, column in rows.items():
        if column.dtype.kind in "iuf":
            numbers = column.to_numpy(float, na_value=np.nan)
            for logged, candidate in ((False, numbers), (True, np.log(numbers))):
                if np.allclose(candidate, values, rtol=1e-6, atol=1e-12):
                    sources.append((name, logged))
    return Offset(values, tuple(sources))
