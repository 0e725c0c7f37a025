"""Reading a pyfixest fit. No other file touches its private parts."""

from __future__ import annotations

import re
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Ints
from ..core.models.families.links import IDENTITY, LOG, LOGIT, PROBIT
from ..core.options.errors import ArgumentError, ArgumentTypeError
from .from_formulaic import formulaic_design
from .user_model import BY_HAND, Absorbed, Offset, UserModel, as_frame, unsupported

_MODELS = {
    "Feols": ("a linear model", IDENTITY),
    "Fegaussian": ("a linear model", IDENTITY),
    "Feiv": ("an instrumental-variables model", IDENTITY),
    "Quantreg": ("a quantile regression", IDENTITY),
    "Fepois": ("a Poisson model", LOG),
    "Felogit": ("a logit model", LOGIT),
    "Feprobit": ("a probit model", PROBIT),
}
_COVARIANCES = {"iid": None, "hetero": "robust", "CRV": "clustered"}


def read_pyfixest(fit: Any) -> UserModel:
    """The model of one fit."""
    if type(fit).__name__ == "FixestMulti":
        raise ArgumentTypeError("model holds several fits. Pick one with model.fetch_model(0).")
    if type(fit).__name__ not in _MODELS:
        raise unsupported(fit)
    if not hasattr(fit, "_data"):
        raise ArgumentError(
            "The model has not kept its rows. Refit it with store_data=True and lean=False."
        )
    try:
        return _read(fit)
    except (AttributeError, ImportError, KeyError):
        raise ArgumentError(
            f"This version of pyfixest's models cannot be read. Use pyfixest 0.60, or {BY_HAND}."
        ) from None


def _read(fit: Any) -> UserModel:
    from pyfixest.estimation.formula.factor_interaction import factor_interaction
    from pyfixest.estimation.formula.utils import log

    rows = as_frame("The model's data", fit._data).copy()
    spec = _with_all_levels(fit._model_spec["second_stage"].rhs)
    context = {"log": log, "i": factor_interaction, **fit._context}
    design = formulaic_design(spec, rows.columns, context)
    design.check_row_by_row(rows)

    # Collinear columns have no coefficient, and nor has the intercept beside fixed effects.
    place = {name: i for i, name in enumerate(spec.column_names)}
    kept = np.array([place[name] for name in fit._coefnames], dtype=int)
    coefficients, covariance = np.zeros(design.width), np.zeros((design.width, design.width))
    if len(kept):
        coefficients[kept], covariance[np.ix_(kept, kept)] = fit._beta_hat, fit._vcov

    frequency = np.ones(len(rows))
    if fit._has_weights and fit._weights_type == "fweights":
        frequency = rows[fit._weights_name].to_numpy(float)
    offsets = [] if fit._offset_name is None else [fit._offset_name]
    kind, link = _MODELS[type(fit).__name__]
    model = UserModel(
        kind=kind,
        formula=fit._fml,
        outcome=fit._depvar,
        design=design,
        link=link,
        coefficients=coefficients,
        covariance=covariance,
        covariance_kind=_COVARIANCES.get(fit._vcov_type, fit._vcov_type),
        rows=rows,
        frequency=frequency,
        offsets=tuple(Offset(rows[name].to_numpy(float), ((name, False),)) for name in offsets),
    )
    return replace(model, absorbed=_absorbed(fit, model, kept)) if fit._has_fixef else model


def _with_all_levels(spec: Any) -> Any:
    """A copy that can code new rows: i() remembers its levels without the reference level."""
    encoders = deepcopy(spec.encoder_state)
    for _, state in encoders.values():
        for name, contrasts in state.items():
            if str(name).startswith("__contrasts_"):
                contrasts["levels"] = contrasts["categories"]
    return spec.update(encoder_state=encoders)


def _absorbed(fit: Any, model: UserModel, kept: Ints) -> Absorbed:
    """
    The fixed effects are what the rest of the model leaves of the fitted linear predictor.

    `_X` is the design less its projection on them, times the root of the fit's last weights.
    By the Frisch–Waugh–Lovell theorem, that projection is how they move with the coefficients.
    """
    rows, design = model.rows, model.design
    effect = np.ravel(fit._Y_hat_link) - sum(offset.values for offset in model.offsets)
    root = np.sqrt(np.reshape(fit._weights, (-1, 1)))
    explained = np.zeros((len(rows), design.width))
    for part in design.chunks(len(rows)):
        matrix = design.build(rows.iloc[part])
        effect[part] -= matrix @ model.coefficients
        explained[part, kept] = matrix[:, kept] - fit._X[part] / root[part]
    names = {quoted or bare for quoted, bare in re.findall(r"`(.*?)`|([\w.]+)", fit._fixef)}
    return Absorbed([name for name in rows if name in names], effect, explained)
