"""Reading a statsmodels fit. No other file touches its private parts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Mask
from ..gam.likelihoods.links import IDENTITY, LOG, LOGIT, Link, from_statsmodels
from ..options.errors import ArgumentError, ArgumentTypeError
from .design import FormulaDesign, FormulaError, agree, formulaic_design, patsy_design
from .user_model import (
    BY_HAND,
    Aliases,
    UserModel,
    as_frame,
    changed,
    find_offset,
    no_covariance,
    unsupported,
)

# By the exact class, since subclasses such as OrdinalGEE and GLMGam predict in other ways.
# Without a link here, the model or its family has it.
_MODELS: dict[str, tuple[str, Link | None]] = {
    "OLS": ("linear model", IDENTITY),
    "WLS": ("weighted linear model", IDENTITY),
    "GLS": ("GLS model", IDENTITY),
    "GLSAR": ("GLS model", IDENTITY),
    "RLM": ("robust linear model", IDENTITY),
    "QuantReg": ("quantile regression", IDENTITY),
    "MixedLM": ("mixed model's fixed part", IDENTITY),
    "Logit": ("logit model", LOGIT),
    "Probit": ("probit model", None),
    "Poisson": ("Poisson model", LOG),
    "NegativeBinomial": ("negative binomial model", LOG),
    "NegativeBinomialP": ("negative binomial model", LOG),
    "GeneralizedPoisson": ("generalised Poisson model", LOG),
    "PHReg": ("Cox model", IDENTITY),
    "GLM": ("GLM", None),
    "GEE": ("GEE model", None),
}
_COVARIANCES = {"nonrobust": None, "cluster": "clustered"}
_AT_BOUND = 1e-7  # about where the fits stop


def read_statsmodels(result: Any, context: Mapping[str, Any]) -> UserModel:
    """The model of a fit. `context` has the caller's names, which formulaic does not keep."""
    model = getattr(result, "model", result)
    if type(model).__name__ not in _MODELS:
        raise unsupported(model)
    if model is result:
        raise ArgumentTypeError("model is not fitted yet. Pass what model.fit() returns.")
    spec = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    if spec is None:
        raise ArgumentError(
            "The model has no formula, so how its columns depend on x is unknown. Fit it with "
            f"statsmodels.formula.api, or {BY_HAND}."
        )
    if model.exog is None or getattr(model.data, "frame", None) is None:
        raise ArgumentError("The model's data were removed. Refit it, without remove_data().")

    frame = as_frame("The model's data", model.data.frame)
    used = _used_rows(model, frame)
    rows = frame[used].reset_index(drop=True).copy()
    if hasattr(spec, "factor_infos"):
        design = patsy_design(spec, rows.columns)
    else:
        design = formulaic_design(spec, rows.columns, context)
    design.check(rows)
    # A Cox model drops the formula's intercept, which is back once the fit has been pickled.
    is_cox = type(model).__name__ == "PHReg"
    lacks_intercept = is_cox and design.width == model.exog.shape[1] + 1
    exog = np.column_stack([np.ones(len(rows)), model.exog]) if lacks_intercept else model.exog
    _check_unchanged(design, rows, exog)

    kind, link = _MODELS[type(model).__name__]
    if type(model).__name__ in ("GLM", "GEE"):
        family = model.family
        kind += f" of the {type(family).__name__} family with the {type(family.link).__name__} link"
    elif type(model).__name__ == "QuantReg":
        kind += f" at {result.q:g}"
    # statsmodels stores the exposure as its log.
    given = (getattr(model, name, None) for name in ("offset", "exposure"))
    offsets = [values for values in given if np.any(values)]
    covariance_kind = getattr(result, "cov_type", "nonrobust")
    frequency = _per_row(getattr(model, "freq_weights", 1), rows)
    weight = _per_row(getattr(model, "var_weights", 1), rows)
    if type(model).__name__ in ("WLS", "GEE") and model.weights is not None:
        weight = _per_row(model.weights, rows)
    link = link or from_statsmodels(getattr(model, "family", model).link)
    # Those of the mean come before any of a dispersion or of random effects.
    coefficients, covariance = _cox_estimates(result, exog) if is_cox else _estimates(result)
    coefficients = coefficients[: design.width]
    offset = sum(_per_row(values, rows) for values in offsets)
    informative = (weight * frequency > 0) & ~_is_separated(link, exog @ coefficients + offset)
    uses_t = getattr(result, "use_t", False)
    return UserModel(
        kind=kind,
        outcome=_outcome(model.endog_names),
        design=design,
        link=link,
        coefficients=coefficients,
        covariance=covariance[: design.width, : design.width],
        covariance_kind=_COVARIANCES.get(covariance_kind, covariance_kind),
        df=float(getattr(result, "df_resid_inference", result.df_resid)) if uses_t else np.inf,
        aliases=_aliases(result, exog, informative),
        rows=rows,
        used=used,
        frequency=frequency,
        is_weighted=bool(np.ptp(weight)),
        offsets=tuple(find_offset(_per_row(values, rows), rows) for values in offsets),
        events=_per_row(model.status, rows) if is_cox else None,
        is_count=bool(re.search("Poisson|negative ?binomial", kind, re.IGNORECASE)),
    )


def _used_rows(model: Any, frame: pd.DataFrame) -> Mask:
    """The rows that were fitted, by position, as an index may repeat. A GEE keeps only labels."""
    used = np.ones(len(frame), bool)
    used[list(getattr(model.data, "missing_row_idx", []))] = False
    index = getattr(model.data.frame, "index", None)
    if used.sum() > len(model.exog) and isinstance(index, pd.Index):
        labels, words = iter(model.data.row_labels), re.findall(r"\w+", str(model.formula))
        wanted, complete = next(labels), frame.filter(words).notna().all(axis=1)
        for i, (label, whole) in enumerate(zip(index, complete, strict=True)):
            used[i] = label == wanted and (whole or index.is_unique)
            wanted = next(labels, None) if used[i] else wanted
    if used.sum() != len(model.exog):
        raise changed()
    return used


def _is_separated(link: Link, predictor: Floats) -> Mask:
    """Rows that the fit took to a bound, as in a cell with no events. Their coefficient ran off."""
    mean, (low, high) = link.mean(predictor), link.bounds
    if link.has_pole or not np.isfinite(low):
        return np.zeros(len(mean), bool)
    return (mean < _AT_BOUND * mean.mean()) | (high - mean < _AT_BOUND)


def _aliases(result: Any, exog: Floats, informative: Mask) -> Aliases:
    """The null space of the informative rows, together with any constraints."""
    design = exog if informative.all() else exog[informative]
    if (constraints := getattr(result, "constraints", None)) is not None:
        design = np.vstack([design, np.asarray(constraints.coefs)[:, : design.shape[1]]])
    return Aliases.of_design(np.asarray(design, float))


def _check_unchanged(design: FormulaDesign, rows: pd.DataFrame, fitted: Floats) -> None:
    """statsmodels keeps the caller's frame, and not a copy."""
    if design.width != fitted.shape[1]:
        raise ArgumentError(
            "The model's columns are not those of its formula. Refit it without drop_cols, or "
            f"{BY_HAND}."
        )
    try:
        for part in design.chunks(len(rows)):
            if not agree(design.build(rows.iloc[part]), fitted[part]):
                raise changed()
    except FormulaError:
        raise changed() from None


def _per_row(values: Any, rows: pd.DataFrame) -> Floats:
    return np.broadcast_to(np.asarray(values, float), len(rows)).copy()


def _estimates(result: Any) -> tuple[Floats, Floats]:
    """The coefficients and their covariance."""
    try:
        return np.array(result.params, float), np.array(result.cov_params(), float)
    except (AttributeError, ValueError):
        raise no_covariance() from None


def _cox_estimates(result: Any, exog: Floats) -> tuple[Floats, Floats]:
    """
    Those of the columns `exog`, of which any that make up a constant get 0.

    The baseline hazard absorbs a constant. If the columns can form one, as those of cr(x) can, the
    fit's own covariance is rounding error, so it is fitted again without the spare column.
    """
    model, kept = result.model, np.arange(exog.shape[1])[-result.model.exog.shape[1] :]
    moves = Aliases.of_design(model.exog - model.exog.mean(axis=0)).moves
    if moves.shape[1] == 1 and not Aliases.of_design(model.exog).moves.size:
        kept = np.delete(kept, np.abs(moves).argmax())
        known = {
            name: getattr(model, name) for name in ("status", "entry", "strata", "offset", "ties")
        }
        result = type(model)(model.endog, exog[:, kept], **known).fit(model.groups)
    placed, (coefficients, covariance) = np.eye(exog.shape[1])[:, kept], _estimates(result)
    return placed @ coefficients, placed @ covariance @ placed.T


def _outcome(names: str | list[str]) -> str:
    """A binomial outcome may have two columns, of which the first counts the successes."""
    name = names if isinstance(names, str) else f"share of {names[0]}"
    return re.sub(r"""\bQ\((["'])(.*?)\1\)""", r"\2", name)
