"""Numbers without a plot."""

from __future__ import annotations

import inspect
import warnings
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from .curve import Curve
from .settings import DEFAULTS, Settings
from .validation import check_settings


def fit_curve(
    x: Any,
    y: Any,
    weight: Any = None,
    cluster: Any = None,
    grid: Any = None,
    *,
    method: Any = "auto",
    bw: Any = None,
    kernel: str | None = None,
    degree: int | None = None,
    span: float | None = None,
    formula: str | None = None,
    adjust: float = 1,
    method_args: Mapping[str, Any] | None = None,
    resample: str = "pairs",
    resample_args: Mapping[str, Any] | None = None,
    n_boot: int = 1000,
    correct: bool = True,
    random_state: int | np.random.Generator | None = 0,
    n: int = 200,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Curve:
    """
    Fit a curve and draw from its sampling distribution.

    The numbers are those of an ungrouped layer with the same parameters. Rows with a
    missing or infinite value are dropped with a warning.

    `help()` describes each parameter.

    Returns
    -------
    Curve
        The estimate, its draws and its intervals.

    Examples
    --------
    >>> from plotnine.data import mpg
    >>> curve = fit_curve(mpg["displ"], mpg["hwy"])
    >>> curve.draws.shape
    (1000, 200)
    """
    arguments = locals()
    settings = Settings(**{name: arguments[name] for name in DEFAULTS})
    check_settings(settings)
    frame = inspect.currentframe()
    caller = frame.f_back if frame and formula else None
    namespace = ChainMap(dict(caller.f_locals), caller.f_globals) if caller else {}

    from .fit_columns import fit_columns

    curve, notes = fit_columns(x, y, weight, cluster, grid, settings, namespace)
    for note in notes:
        warnings.warn(f"fit_curve: {note}.", stacklevel=2)
    return curve
