"""The public function: its arguments, errors and warnings."""

from __future__ import annotations

import inspect
import warnings
from typing import TYPE_CHECKING, Any

from plotnine.mapping import Environment

from .._plotnine.docs import documented, spelled_out
from ..curves.curve import curve_of
from ..options.errors import DataError, DataWarning, FitWarning, suggestion
from ..options.settings import PARAMETERS, FitParameters

if TYPE_CHECKING:
    from typing_extensions import Unpack


@documented
@spelled_out(FitParameters, open_ended=False)
def fit_curve(
    x: Any,
    y: Any,
    weight: Any = None,
    cluster: Any = None,
    grid: Any = None,
    *,
    cluster2: Any = None,
    trials: Any = None,
    exposure: Any = None,
    event: Any = None,
    **parameters: Unpack[FitParameters],
) -> Any:
    """
    Fit a curve and draw from its sampling distribution.

    The numbers are those of an ungrouped layer with the same parameters. Rows with a
    missing or infinite value are dropped with a warning.

    `help()` describes each parameter.

    Returns
    -------
    Curve or dict
        The estimate, its draws and its intervals. A list of quantiles gives a dict of curves.

    Examples
    --------
    >>> from plotnine.data import mpg
    >>> curve = fit_curve(mpg["displ"], mpg["hwy"])
    >>> curve.draws.shape
    (1000, 200)
    """
    from .._plotnine.caller import with_caller
    from ..validation import checked_settings
    from .columns import fit_columns

    for name in parameters.keys() - PARAMETERS.keys():
        hint = suggestion(name, inspect.signature(fit_curve).parameters).capitalize()
        raise TypeError(f"fit_curve() got an unexpected keyword argument {name!r}. {hint}".strip())
    settings = checked_settings(FitParameters(**parameters))
    settings = with_caller(settings, Environment.capture(1), {})
    columns = {"weight": weight, "cluster": cluster, "cluster2": cluster2}
    columns |= {"trials": trials, "exposure": exposure, "event": event}
    given = {name: values for name, values in columns.items() if values is not None}

    of_fit, of_data = list[str](), list[str]()
    try:
        curve = fit_columns(x, y, given, grid, settings, of_fit.append, of_data.append)
    except DataError as error:
        raise DataError(f"Cannot fit a curve: {error}.") from error.__cause__
    for category, messages in ((DataWarning, of_data), (FitWarning, of_fit)):
        for message in dict.fromkeys(messages):
            warnings.warn(f"fit_curve: {message}.", category, stacklevel=2)
    if isinstance(curve, dict):
        return {q: curve_of(one.marked(by_name="q")) for q, one in curve.items()}
    return curve_of(curve)
