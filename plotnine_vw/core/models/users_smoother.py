"""One way to call a user's smoother: a plotnine-style function or a scikit-learn-style object."""

from __future__ import annotations

import copy
import inspect
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.sample import Sample
from ..options.errors import ArgumentError, wrong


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


class UsersSmoother(NamedTuple):
    """The user's `method`, and the `params` that a function is given."""

    method: Any
    params: dict[str, Any]

    @property
    def name(self) -> str:
        """What messages call it."""
        return getattr(self.method, "__name__", type(self.method).__name__)

    def params_for(self, at: Floats) -> dict[str, Any]:
        """A copy of the `params` for one call, which may do with it as it likes."""
        return copy.deepcopy(self.params) | {"n": len(at)}

    def __call__(self, sample: Sample, at: Floats, params: dict[str, Any] | None = None) -> Floats:
        """Fit the sample, and predict `at` some points."""
        x, at, weight = sample.x + sample.origin, at + sample.origin, sample.weight
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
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
        model = copy.deepcopy(self.method)
        extra = {} if weight is None else {self._weight_keyword(model): weight}
        model.fit(x[:, None], y.copy(), **extra)
        if hasattr(model, "predict_proba") and len(getattr(model, "classes_", ())) == 2:
            return np.asarray(model.predict_proba(at[:, None]), float)[:, 1]
        return np.asarray(model.predict(at[:, None]), float).reshape(len(at))

    def _weight_keyword(self, model: Any) -> str:
        prefix = ""
        if hasattr(model, "steps"):  # a pipeline hands weights to its last step
            prefix, model = f"{model.steps[-1][0]}__", model.steps[-1][1]
        parameters = inspect.signature(model.fit).parameters.values()
        if not any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters):
            raise self.needs_weights("its fit() has no sample_weight")
        return f"{prefix}sample_weight"
