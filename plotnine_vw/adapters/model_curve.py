"""The public function that turns a user's fitted model into a curve."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any, overload

from ..curves.curve import Curve
from ..options.errors import warn_caller


@overload
def model_curve(
    model: Any,
    x: str,
    data: Any = None,
    at: Mapping[str, Any] | None = None,
    by: None = None,
    grid: Any = None,
    *,
    weights: Any = None,
    n: int = 200,
    n_boot: int = 1000,
    random_state: Any = 0,
) -> Curve: ...


@overload
def model_curve(
    model: Any,
    x: str,
    data: Any = None,
    at: Mapping[str, Any] | None = None,
    by: str = ...,
    grid: Any = None,
    *,
    weights: Any = None,
    n: int = 200,
    n_boot: int = 1000,
    random_state: Any = 0,
) -> dict[Any, Curve]: ...


def model_curve(
    model: Any,
    x: str,
    data: Any = None,
    at: Mapping[str, Any] | None = None,
    by: str | None = None,
    grid: Any = None,
    *,
    weights: Any = None,
    n: int = 200,
    n_boot: int = 1000,
    random_state: Any = 0,
) -> Curve | dict[Any, Curve]:
    """
    The average prediction of a model that you have fitted, as one predictor varies.

    Nothing is refitted. At each point, `x` is set to that value in every row and the predictions
    are averaged. The draws come from the model's own covariance, robust or clustered as it is.
    The default grid and `count` always come from the rows that the model was fitted to.

    A point that the model cannot estimate, as its columns are collinear or a combination has no
    rows, is NaN, with a warning.

    Parameters
    ----------
    model
        A fitted statsmodels formula model (linear, GLM, logit, probit, count, GEE, quantile,
        mixed or `PHReg`), a pyfixest model, or lifelines' `CoxPHFitter`. Of a mixed model, only
        the fixed part is used. A Cox model gives the hazard ratio against the median x.
    x
        The name of a column that the formula uses. Text, categories, booleans and `C(x)` give a
        curve over levels. Only the formula's terms follow it: write `I(age**2)`, and not a
        column of squares.
    data : default None
        The rows to average over. They need a column for any offset or exposure, and fixed
        effects that the model has seen together. If unset, they are the model's own rows, with
        their offsets and exposures. lifelines keeps no rows, so give those that it was fitted to.
    at : default None
        Other columns to set in every row, such as `{"age": 40}`.
    by : default None
        A column to set to each of its values in turn.
    grid : default None
        The values of `x`. If unset, they are its levels, or `n` even steps across its range.
    weights : default None
        A column of those rows, or its name, by which to weight the average. If unset, rows
        count equally, or by the model's frequency weights. Its other weights play no part.
    n : default 200
        The number of grid points.
    n_boot : default 1000
        The number of draws.
    random_state : default 0
        A seed or a numpy Generator. With one seed, all the curves of one model have joint draws,
        and those of different models have independent ones.

    Returns
    -------
    Curve or dict
        With `by`, a dict from its values to curves on one grid, each with the count of the rows
        that really have that value.

    Examples
    --------
    >>> import statsmodels.formula.api as smf
    >>> from plotnine.data import mpg
    >>> model = smf.ols("hwy ~ bs(displ, df=4) + drv", mpg).fit()
    >>> model_curve(model, "displ").draws.shape
    (1000, 200)
    >>> list(model_curve(model, "displ", by="drv"))
    ['4', 'f', 'r']
    """
    from .curves import curves_of, read_model

    caller = getattr(inspect.currentframe(), "f_back", None)
    fitted = read_model(model, data, {**caller.f_globals, **caller.f_locals} if caller else {})
    messages: dict[str, type[Warning]] = {}
    rest = at, by, grid, n, n_boot, random_state
    curves = curves_of(fitted, x, data, weights, *rest, messages.__setitem__)
    for message, category in messages.items():
        warn_caller(f"model_curve: {message}.", category)
    return curves[None] if by is None else curves
