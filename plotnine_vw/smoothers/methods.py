"""
The table of methods.

An estimator is a function from a `Problem` to a `FittedModel`. Its module is imported on
first use, which keeps scipy out of `import plotnine_vw`.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from ..options.settings import Settings

if TYPE_CHECKING:
    from ..data.problem import Problem
    from .model import FittedModel


class Method(NamedTuple):
    """Where in `models` an estimator lives, and which parameters it can use."""

    path: str  # its module and function
    parameters: tuple[str, ...] = ()
    arguments: tuple[str, ...] | None = ()  # keys of `method_args`; None for any
    # It has no textbook value to match digit for digit, so close x values may be merged.
    merge_neighbours: bool = False

    @property
    def is_regression(self) -> bool:
        """Whether it takes controls, and fits all sides of the cutoffs at once."""
        return not self.path.startswith(("local.", "custom."))

    def fit(self, problem: Problem) -> FittedModel:
        """Run the estimator."""
        module, function = self.path.rsplit(".", 1)
        return getattr(import_module(f"{__package__}.{module}"), function)(problem)


METHODS = {
    "spline": Method("regression_methods.fit_spline", ("adjust",), ("family", "k", "period"), True),
    "nw": Method("local.methods.fit_nw", ("bw", "kernel", "adjust")),
    "locpoly": Method("local.methods.fit_locpoly", ("bw", "kernel", "degree", "adjust")),
    "loess": Method("local.methods.fit_loess", ("span", "degree", "adjust")),
    "lm": Method("regression_methods.fit_lm", ("formula",)),
    "ols": Method("regression_methods.fit_lm", ("formula",)),
    "glm": Method("regression_methods.fit_glm", ("formula",), ("family",)),
    "quantile": Method("quantile.fit_quantile", ("formula", "adjust"), ("q", "k", "period")),
}
# The parameters that some method names, and that the others must therefore refuse.
SMOOTHING = tuple(dict.fromkeys(name for m in METHODS.values() for name in m.parameters))
FUNCTION = Method("custom.fit_custom", SMOOTHING, None)
OBJECT = Method("custom.fit_custom")
LEVELS = Method("regression_methods.fit_levels")

# The way forward for a model that is fitted already.
FITTED_ELSEWHERE = (
    "a method is refitted to y and x alone. To draw a model of your own as it is, give a layer "
    'model_curve(model, "x") as its data. If it is not from statsmodels or pyfixest, pass its '
    "predictions to Curve.from_draws or Curve.from_covariance"
)

# With method="auto", the first of these parameters that is given picks the method.
_IMPLIED = {"formula": "lm", "span": "loess", "degree": "locpoly", "bw": "nw", "kernel": "nw"}


def method_name(settings: Settings) -> str:
    """The built-in method that the settings mean."""
    if settings.method != "auto":
        return settings.method
    return next((_IMPLIED[name] for name in settings.changed(*_IMPLIED)), "spline")


def method_of(settings: Settings) -> Method:
    """The estimator that the settings mean, for continuous x."""
    if isinstance(settings.method, str):
        return METHODS[method_name(settings)]
    return OBJECT if hasattr(settings.method, "fit") else FUNCTION
