"""One way to call a user's smoother: a plotnine-style function or a scikit-learn-style object."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.sample import Sample
from ...options.errors import ArgumentError, wrong
from ...options.quiet import quietly
from . import estimators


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
        model, order = estimators.fresh_copy(self.method, self.seed), np.arange(len(x))
        if estimators.takes_any_order(model):
            # Folds of sorted rows would have to extrapolate.
            order = np.random.default_rng(self.seed).permutation(order)
        extra = {}
        if weight is not None:
            if (keyword := estimators.weight_keyword(model)) is None:
                raise self.needs_weights("its fit() has no sample_weight")
            extra[keyword] = weight[order]
        model.fit(x[order, None], y[order], **extra)
        if hasattr(model, "predict_proba") and len(getattr(model, "classes_", ())) == 2:
            return np.asarray(model.predict_proba(at[:, None]), float)[:, 1]
        return np.asarray(model.predict(at[:, None]), float).reshape(len(at))
