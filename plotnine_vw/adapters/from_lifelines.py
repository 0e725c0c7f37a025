"""Reading lifelines' Cox fit. No other file touches its private parts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..gam.likelihoods.links import IDENTITY
from ..options.errors import ArgumentError, ArgumentTypeError
from .design import FormulaError, formulaic_design
from .user_model import BY_HAND, Aliases, UserModel, as_frame, unsupported


def read_lifelines(fitter: Any, data: Any, context: Mapping[str, Any]) -> UserModel:
    """The model of a fit. It keeps none of its rows, so `data` must be those."""
    if type(fitter).__name__ != "CoxPHFitter":
        raise unsupported(fitter)
    if fitter.baseline_estimation_method != "breslow":
        raise ArgumentError("The model's baseline is parametric. Refit it with the default one.")
    if (model := vars(fitter).get("_model")) is None:
        raise ArgumentTypeError("model is not fitted yet. Pass what model.fit() returns.")
    if model.formula is None:
        raise ArgumentError(
            "The model has no formula, so how its columns depend on x is unknown. Fit it with "
            f"formula=, or {BY_HAND}."
        )
    if data is None:
        raise ArgumentError("lifelines does not keep the model's rows. Pass them as data=.")
    rows = as_frame("data", data).copy()
    spec = model.regressors.mappings["beta_"]
    whole, names = formulaic_design(spec, rows.columns, context), pd.Index(spec.column_names)
    try:
        columns = pd.DataFrame(whole.build(rows), columns=names)[model.params_.index]
    except FormulaError:
        raise _other_rows() from None
    if len(rows) != model._n_examples or not np.allclose(columns.mean(), model._norm_mean):
        raise _other_rows()
    whole.check(rows)
    # It drops the formula's intercept, which is kept here with a coefficient of 0.
    placed = np.eye(whole.width)[:, names.get_indexer(model.params_.index)]
    is_robust = bool(model.robust or model.cluster_col)
    covariance = _robust(model, rows, columns) if is_robust else np.array(model.variance_matrix_)
    return UserModel(
        kind="Cox model",
        outcome=model.duration_col,
        design=whole,
        link=IDENTITY,
        coefficients=placed @ model.params_.to_numpy(float),
        covariance=placed @ covariance @ placed.T,
        covariance_kind="clustered" if model.cluster_col else "robust" if is_robust else None,
        df=np.inf,
        aliases=Aliases.of_design(whole.build(rows)),
        rows=rows,
        used=np.ones(len(rows), bool),
        frequency=np.array(rows[model.weights_col], float)
        if model.weights_col
        else np.ones(len(rows)),
        is_weighted=False,
        events=1.0 * np.array(rows[model.event_col], bool)
        if model.event_col
        else np.ones(len(rows)),
    )


def _other_rows() -> ArgumentError:
    return ArgumentError(
        "data is not what the model was fitted to. For a lifelines model, pass those very rows; "
        "to hold a column at one value, use at=."
    )


def _robust(model: Any, rows: pd.DataFrame, columns: pd.DataFrame) -> Floats:
    """The sandwich covariance, computed as in the fit, since lifelines keeps only its diagonal."""
    strata = list(np.atleast_1d(model.strata)) if model.strata is not None else []
    keys = [*strata, model.duration_col, *filter(None, [model.event_col])]
    if not set(keys) <= set(rows):
        raise _other_rows()
    ordered = rows.sort_values(keys)
    index = ordered.set_index(strata).index if strata else ordered.index
    scaled = ((columns - model._norm_mean) / model._norm_std).loc[ordered.index].set_axis(index)
    outcome = (
        one.set_axis(index) for one in (model.durations, model.event_observed, model.weights)
    )
    covariance = model._compute_sandwich_estimator(scaled, *outcome)
    if not np.allclose(np.diag(covariance), model.standard_errors_**2, 1e-6, 0):
        raise _other_rows()
    return covariance
