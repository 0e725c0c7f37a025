"""One way to call a user's smoother: a plotnine-style function or a scikit-learn-style object."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.sample import Sample
from ...options.errors import ArgumentError, wrong
from ...options.quiet import quietly


class WatchedParams(dict[str, Any]):
    """A function's `params`, which notes what the function looks at."""

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        self.read: set[str] = set()

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)

    def pop(self, key: str, *default: Any) -> Any:
        self.read.add(key)
        return super().pop(key, *default)

    def __iter__(self) -> Iterator[str]:
        # Defining this makes `{**params}`, `dict(params)` and `copy` go through `__getitem__`.
        return super().__iter__()

    def items(self) -> Any:
        self.read.update(self)
        return super().items()


class UsersSmoother(NamedTuple):
    """The user's `method`, the `params` that a function is given, and a seed for an object."""

    method: Any
    params: dict[str, Any]
    seed: int

    @property
    def name(self) -> str:
        """What messages call it."""
        return getattr(self.method, "__name__", type(self.method).__name__)

    def params_for(self, at: Floats) -> dict[str, Any]:
        """A copy of the `params` for one call, which may do with it as it likes."""
        return self.params | {
            "method_args": copy.deepcopy(self.params["method_args"]),
            "n": len(at),
        }

    def __call__(self, sample: Sample, at: Floats, params: dict[str, Any] | None = None) -> Floats:
        """Fit a sample that is sorted by x, and predict `at` some points."""
        x, at, weight = sample.x + sample.origin, at + sample.origin, sample.weight
        with quietly(), np.errstate(all="ignore"):
            if hasattr(self.method, "fit"):
                return self._fit_object(x, sample.y, weight, at)
            columns = {"x": x, "y": sample.y} | ({} if weight is None else {"weight": weight})
            result = self.method(pd.DataFrame(columns), at, params or self.params_for(at))
        if not isinstance(result, pd.DataFrame) or not {"x", "y"} <= set(result):
            remedy = "it must return a DataFrame with the columns x and y"
            raise wrong("method", self.name, f"{remedy}, not {type(result).__name__}")
        got_x, got_y = result["x"].to_numpy(float), result["y"].to_numpy(float)
        if np.array_equal(got_x, at):
            return got_y
        order = np.argsort(got_x)
        return np.interp(at, got_x[order], got_y[order], left=np.nan, right=np.nan)

    def needs_weights(self, reason: str) -> ArgumentError:
        """The error for a method that cannot take the weights."""
        remedy = 'remove the weights and resample="bayesian", or use a method that takes weights'
        return wrong("method", self.name, f"{reason}; {remedy}")

    def _fit_object(self, x: Floats, y: Floats, weight: Floats | None, at: Floats) -> Floats:
        model, order = _fresh_copy(self.method, self.seed), np.arange(len(x))
        if _takes_any_order(model):
            # Folds of sorted rows would have to extrapolate.
            order = np.random.default_rng(self.seed).permutation(order)
        extra = {}
        if weight is not None:
            if (keyword := _weight_keyword(model)) is None:
                raise self.needs_weights("its fit() has no sample_weight")
            extra[keyword] = weight[order]
        model.fit(x[order, None], y[order], **extra)
        if hasattr(model, "predict_proba") and len(getattr(model, "classes_", ())) == 2:
            return np.asarray(model.predict_proba(at[:, None]), float)[:, 1]
        return np.asarray(model.predict(at[:, None]), float).reshape(len(at))


def _fresh_copy(estimator: Any, seed: int) -> Any:
    """An unfitted copy, with `seed` for every `random_state` in it that is None."""
    try:
        from sklearn.base import clone

        model = clone(estimator)
    except (ImportError, TypeError, RuntimeError, AttributeError):  # it has its own conventions
        model = copy.deepcopy(estimator)
    if model is not estimator:
        for part in _parts(model):
            if getattr(part, "random_state", 0) is None and getattr(part, "shuffle", True):
                part.random_state = seed
    return model


def _takes_any_order(estimator: Any) -> bool:
    """Whether it keeps to scikit-learn's conventions, and does not split its rows by time."""
    names = [type(part).__name__ for part in _parts(estimator)]
    return hasattr(estimator, "get_params") and "TimeSeriesSplit" not in names


def is_classifier(estimator: Any) -> bool:
    """Whether it needs y to be classes."""
    mixins = {kind.__name__ for kind in type(_innermost(estimator)[1]).__mro__}
    return hasattr(estimator, "predict_proba") or "ClassifierMixin" in mixins


def _weight_keyword(estimator: Any) -> str | None:
    """The keyword of `fit` that takes weights to the estimator inside any wrappers."""
    prefix, inner = _innermost(estimator)
    parameters = inspect.signature(inner.fit).parameters.values()
    if any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters):
        return f"{prefix}sample_weight"
    return None


def _innermost(estimator: Any) -> tuple[str, Any]:
    """The last step of any pipelines and searches, and the prefix that names it."""
    if hasattr(estimator, "steps"):
        name, last = estimator.steps[-1]
        prefix, inner = _innermost(last)
        return f"{name}__{prefix}", inner
    if "sample_weight" not in inspect.signature(estimator.fit).parameters:
        for name in ("estimator", "regressor"):
            if hasattr(inner := getattr(estimator, name, None), "fit"):
                return _innermost(inner)
    return "", estimator


def _parts(estimator: Any) -> list[Any]:
    try:
        return [estimator, *estimator.get_params(deep=True).values()]
    except (AttributeError, TypeError):
        return [estimator]
