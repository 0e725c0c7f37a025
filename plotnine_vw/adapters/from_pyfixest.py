"""Reading a pyfixest fit. No other file touches its private parts."""

from __future__ import annotations

import re
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..gam.effects import Effects
from ..gam.likelihoods.links import IDENTITY, LOG, LOGIT, PROBIT
from ..inference.observations import factors_of
from ..options.errors import ArgumentError, ArgumentTypeError
from .design import FormulaError, formulaic_design
from .user_model import (
    BY_HAND,
    Absorbed,
    Aliases,
    Offset,
    UserModel,
    as_frame,
    changed,
    column_scale,
    unsupported,
)

_MODELS = {
    "Feols": ("linear model", IDENTITY),
    "Fegaussian": ("linear model", IDENTITY),
    "Feiv": ("instrumental-variables model", IDENTITY),
    "Quantreg": ("quantile regression", IDENTITY),
    "Fepois": ("Poisson model", LOG),
    "Felogit": ("logit model", LOGIT),
    "Feprobit": ("probit model", PROBIT),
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
    if getattr(fit, "_method", None) == "saturated":
        raise ArgumentError(
            "A saturated event study has an effect for each cohort and period, and no cohort has "
            "every period. Draw what model.aggregate() gives, with aes(stderr=...)."
        )
    if type(fit).__name__ == "Fegaussian" and fit._vcov_type == "iid":
        raise ArgumentError(
            'The plain covariance of feglm(family="gaussian") takes the variance of the noise to '
            "be 1. Refit with feols, or with a robust vcov."
        )
    try:
        return _read(fit)
    except FormulaError:
        raise changed() from None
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
    design.check(rows)

    # Collinear columns have no coefficient, and nor has the intercept beside fixed effects.
    place = {name: i for i, name in enumerate(spec.column_names)}
    kept = np.array([place[name] for name in fit._coefnames], dtype=int)
    dropped = np.array([place[name] for name in fit._collin_vars or []], dtype=int)
    coefficients, covariance = np.zeros(design.width), np.zeros((design.width, design.width))
    if len(kept):
        coefficients[kept], covariance[np.ix_(kept, kept)] = fit._beta_hat, fit._vcov

    frequency = np.ones(len(rows))
    if fit._has_weights and fit._weights_type == "fweights":
        frequency = rows[fit._weights_name].to_numpy(float)
    offsets = [] if fit._offset_name is None else [fit._offset_name]
    kind, link = _MODELS[type(fit).__name__]
    matrix = np.empty((len(rows), design.width))
    for part in design.chunks(len(rows)):
        matrix[part] = design.build(rows.iloc[part])
    offset = sum(rows[name].to_numpy(float) for name in offsets)
    absorbed, scale = None, column_scale(matrix)
    if fit._has_fixef:
        known = matrix @ coefficients + offset
        absorbed = _absorbed(fit, list(rows), matrix, known, frequency)
    _check_unchanged(fit, matrix, kept, scale, absorbed)
    matrix -= 0 if absorbed is None else absorbed.explained
    # The rows are labelled by position. The outcome still has any that were separated.
    used = np.isin(np.arange(len(fit._Y_untransformed) + len(fit._na_index)), fit._data.index)
    return UserModel(
        kind=kind,
        outcome=fit._depvar,
        design=design,
        is_count=link is LOG,
        link=link,
        coefficients=coefficients,
        covariance=covariance,
        covariance_kind=_COVARIANCES.get(fit._vcov_type, fit._vcov_type),
        df=float(fit._df_t) if link is IDENTITY and fit._method != "feglm-gaussian" else np.inf,
        aliases=Aliases.of_dropped(scale, matrix, kept, dropped),
        rows=rows,
        used=used,
        frequency=frequency,
        is_weighted=fit._has_weights and fit._weights_type != "fweights",
        offsets=tuple(Offset(rows[name].to_numpy(float), ((name, False),)) for name in offsets),
        absorbed=absorbed,
    )


def _with_all_levels(spec: Any) -> Any:
    """A copy that can code new rows: i() remembers its levels without the reference level."""
    encoders = deepcopy(spec.encoder_state)
    for _, state in encoders.values():
        for name, contrasts in state.items():
            if str(name).startswith("__contrasts_"):
                contrasts["levels"] = contrasts["categories"]
    return spec.update(encoder_state=encoders)


def _absorbed(
    fit: Any, columns: list[str], design: Floats, known: Floats, frequency: Floats
) -> Absorbed:
    """The fixed effects are what the `known` rest of the model leaves of its linear predictor."""
    weight, levels = np.ravel(fit._weights).astype(float), _codes(fit._fe)
    project = Effects(factors_of(levels), weight).explained
    clusterings = _codes(fit._cluster_df) if fit._vcov_type == "CRV" else []
    names = {quoted or bare for quoted, bare in re.findall(r"`(.*?)`|([\w.]+)", fit._fixef)}
    return Absorbed(
        variables=[name for name in columns if name in names],
        levels=levels,
        working=weight,
        project=project,
        effect=np.ravel(fit._Y_hat_link) - known,
        explained=project(design),
        score=np.sqrt(weight) * np.ravel(fit._u_hat),
        frequency=frequency,
        n_coefficients=len(fit._coefnames),
        clusterings=None if fit._vcov_type == "iid" else clusterings,
        serial=_serial(fit) if fit._vcov_type == "HAC" else None,
    )


def _serial(fit: Any) -> tuple[Ints, Ints, int]:
    """Each row's series and time, and the lags. Driscoll and Kraay's rows are all one series."""
    time = pd.factorize(fit._data[fit._time_id], sort=True)[0]
    is_panel = fit._vcov_type_detail == "NW" and fit._panel_id is not None
    series = pd.factorize(fit._data[fit._panel_id])[0] if is_panel else 0 * time
    return series, time, int((time.max() + 1) ** 0.25) if fit._lag is None else fit._lag


def _codes(labels: Any) -> list[Ints]:
    return [pd.factorize(column)[0] for _, column in pd.DataFrame(labels).items()]


def _check_unchanged(
    fit: Any, design: Floats, kept: Ints, scale: Floats, absorbed: Absorbed | None
) -> None:
    """`_X` is the design less some sum of effects, times the root of the fit's last weights."""
    if not len(kept) or not hasattr(fit, "_X"):  # as one of several quantiles has not
        return
    mix = np.zeros(len(scale))  # one irregular mix of the columns tells as much as all of them
    mix[kept] = (2 + np.cos(np.arange(len(kept)) ** 2.0)) / scale[kept]
    gap = design @ mix - fit._X @ mix[kept] / np.sqrt(np.ravel(fit._weights))
    gap -= 0 if absorbed is None else absorbed.project(gap[:, None])[:, 0]
    if np.abs(gap).max() > 1e-6 * np.abs(design @ mix).max():
        raise changed()
