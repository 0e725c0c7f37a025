"""The public function: its arguments, errors and warnings."""

from __future__ import annotations

import inspect
from functools import partial
from typing import TYPE_CHECKING, Any

from plotnine.mapping import Environment

from .._plotnine.docs import documented, spelled_out
from ..curves.curve import curve_of
from ..data.columns import ROW_COLUMNS, KeywordColumns
from ..options.errors import DataError, DataWarning, FitWarning, suggestion, warn_caller
from ..options.parameters import declared
from ..options.settings import FitParameters

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Keywords(KeywordColumns, FitParameters): ...


@documented
@spelled_out(_Keywords, open_ended=False)
def fit_curve(
    x: Any,
    y: Any,
    weight: Any = None,
    cluster: Any = None,
    grid: Any = None,
    **parameters: Unpack[_Keywords],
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

    for name in parameters.keys() - declared(_Keywords).keys():
        hint = suggestion(name, inspect.signature(fit_curve).parameters).capitalize()
        raise TypeError(f"fit_curve() got an unexpected keyword argument {name!r}. {hint}".strip())
    arguments: Any = {"weight": weight, "cluster": cluster, **_Keywords(**parameters)}
    settings = with_caller(checked_settings(arguments), Environment.capture(1), {})
    given = {name: arguments[name] for name in ROW_COLUMNS if arguments.get(name) is not None}
    said: set[str] = set()

    def warn(category: type[Warning], message: str) -> None:
        if message not in said:
            said.add(message)
            warn_caller(f"fit_curve: {message}.", category)

    try:
        warners = partial(warn, FitWarning), partial(warn, DataWarning)
        curve = fit_columns(x, y, given, grid, settings, *warners)
    except DataError as error:
        raise DataError(f"Cannot fit a curve: {error}.") from error.__cause__
    if isinstance(curve, dict):
        return {q: curve_of(one.marked(by_name="q")) for q, one in curve.items()}
    return curve_of(curve)
