"""Objects with `fit` and `predict`, with or without scikit-learn installed."""

from __future__ import annotations

import copy
import inspect
from typing import Any


def fresh_copy(estimator: Any, seed: int) -> Any:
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


def takes_any_order(estimator: Any) -> bool:
    """Whether it keeps to scikit-learn's conventions, and does not split its rows by time."""
    names = [type(part).__name__ for part in _parts(estimator)]
    return hasattr(estimator, "get_params") and "TimeSeriesSplit" not in names


def is_classifier(estimator: Any) -> bool:
    """Whether it needs y to be classes."""
    mixins = {kind.__name__ for kind in type(_innermost(estimator)[1]).__mro__}
    return hasattr(estimator, "predict_proba") or "ClassifierMixin" in mixins


def weight_keyword(estimator: Any) -> str | None:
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
