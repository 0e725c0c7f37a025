"""All that a curve needs of a fitted model, whichever library fitted it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Mask
from ..data.dtypes import as_pandas
from ..gam.likelihoods.links import Link
from ..options.errors import ArgumentError, ArgumentTypeError
from .absorbed import Absorbed
from .aliasing import Aliases
from .design import FormulaDesign

BY_HAND = (
    "predict along x yourself, and pass the results to Curve.from_draws or Curve.from_covariance"
)


class Offset(NamedTuple):
    """A part of the linear predictor that has no coefficient."""

    values: Floats  # one per row
    # The columns that it equals, each with whether that is after taking its log.
    sources: tuple[tuple[str, bool], ...]


@dataclass(frozen=True, eq=False)
class UserModel:
    """A model whose mean is link⁻¹(design · coefficients + offsets + absorbed effects)."""

    kind: str  # such as "logit model"
    formula: str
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
