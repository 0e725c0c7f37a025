"""The user's own smoother, a function or a scikit-learn estimator, refitted to each resample."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, chunks
from ..data.problem import Problem
from ..data.sample import Sample
from ..data.summary import Summary
from ..inference.dependence import LEAST_DF
from ..inference.draws import run_batches, student_stretch
from ..inference.multipliers import Resampler, Seed
from ..inference.observations import Units
from ..inference.variance import has_pattern
from ..options.errors import ArgumentError, DataError, quietly, wrong
from ..options.settings import Settings
from .model import FittedModel
from .specification import dependence_of

# The way forward for a model that is fitted already.
FITTED_ELSEWHERE = (
    "a method is refitted to y and x alone. To draw a model of your own as it is, give a layer "
    'model_curve(model, "x") as its data. If it is not from statsmodels or pyfixest, pass its '
    "predictions to Curve.from_draws or Curve.from_covariance"
)
# Refits per task: few enough to share out evenly and to move the bar.
_TASK = 20


def fit_custom(problem: Problem, settings: Settings, offered: tuple[str, ...]) -> CustomModel:
    """A model that calls the method whenever it is read. A function is `offered` these settings."""
    problem, method = problem.in_order(), settings.method
    dependence = dependence_of(problem, settings)
    # What plotnine's own smoothers expect to find.
    params = {name: getattr(settings, name) for name in (*offered, "method")}
    params |= {**settings.caller.params, "span": settings.span or 0.75, "se": False}
    params["method_args"] = dict(settings.method_args or {})
    seed = int(settings.random_state) % 2**32 if isinstance(settings.random_state, Integral) else 0
    smoother = UsersSmoother(method, params, seed)
    warnings: tuple[str, ...] = ()
    if hasattr(method, "fit"):
        if is_classifier(method) and not dependence.bootstrap.resampler.reweights:
            remedy = f"{smoother.name} is a classifier, and this would add noise to its classes"
            raise wrong("resample", settings.resample, f'{remedy}; use "pairs" or "bayesian"')
        if (columns := getattr(method, "n_features_in_", 1)) > 1:
            warnings = (f"{smoother.name} was fitted to {columns} columns, but {FITTED_ELSEWHERE}",)
    summary = Summary(f"smoother {smoother.name}", warnings=warnings)
    needed = {name: getattr(settings, name) for name in settings.changed(*offered, "method_args")}
    return CustomModel(
        problem=problem,
        dependence=dependence,
        fit_summary=summary,
        smoother=smoother,
        needed=needed,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class CustomModel(FittedModel):
    """plotnine's smoothers fit and predict in one call, so there is no fit to keep."""

    smoother: UsersSmoother
    needed: dict[str, Any]  # the parameters that the user has set, which it must read

    def predict(self, x: Floats) -> Floats:
        """The estimate. A method that ignores the weights or a parameter is refused."""
        smoother = self.smoother
        params = WatchedParams(smoother.params_for(x))
        with self._blamed():
            estimate = smoother(self.problem.sample, x, params)
            if self._ignores_weights(x):
                raise smoother.needs_weights('it does not use data["weight"]')
        for name, value in self.needed.items():
            if name not in params.read:
                remedy = f"{smoother.name} never reads params[{name!r}]; remove it"
                raise wrong(name, value, remedy)
        return _finite(estimate)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        problem, sample, bootstrap = self.problem, self.problem.sample, self.dependence.bootstrap
        resampler, (units, inflation) = bootstrap.resampler, self.dependence.whole_units
        estimate = centre = _finite(self.smoother(sample, x))
        fitted = sample.y
        if not resampler.reweights:
            # Wild draws scatter about the smooth of the fit, which is smoother than the fit.
            fitted = self.fitted[problem.bins.bin_of_row]
            with self._blamed():
                centre = self.smoother(replace(sample, y=fitted), x)
        work = partial(
            _refits, self.smoother, _Resamples(sample, fitted, resampler, units), x, seed
        )
        tasks = list(chunks(bootstrap.n_boot, _TASK))
        change = run_batches(work, tasks, bootstrap, in_threads=False) - centre
        if np.ptp(sample.y_range) and not (np.abs(change) > 0).any() and np.isfinite(change).any():
            raise DataError(
                f"{self.smoother.name} gives one curve whatever rows it is fitted to, so its "
                f"band would have no width; {FITTED_ELSEWHERE}"
            )
        if bootstrap.correct and not sample.is_binary:
            # The leverage is unknown, so the stretch alone applies, with the df of a line.
            df = max(units.independent - 2, LEAST_DF)
            change *= student_stretch(units.stream(seed), bootstrap.n_boot, df)
        return estimate + change * np.sqrt(inflation)

    @cached_property
    def fitted(self) -> Floats:
        fitted = self.predict(self.problem.bins.x)
        return np.where(np.isnan(fitted), self.problem.bins.y, fitted)

    @cached_property
    def leaves_pattern(self) -> bool:
        try:
            return has_pattern(self.problem.bins, self.fitted, shape_is_given=True)
        except DataError:  # it may still be able to predict on the grid
            return False

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except ArgumentError:
            raise
        except Exception as error:
            name = self.smoother.name
            raise DataError(f"{name} raised {type(error).__name__}: {error}") from error

    def _ignores_weights(self, x: Floats) -> bool:
        sample, resampler = self.problem.sample, self.dependence.bootstrap.resampler
        if sample.weight is None and (resampler.whole_rows or not resampler.reweights):
            return False
        # Lopsided weights, on an outcome that no smoother fits exactly.
        y = sample.y if sample.is_binary else np.roll(sample.y, len(sample) // 3 + 1)
        heavy = np.where(y > y.mean(), 100.0, 1.0)
        probe = replace(sample, y=y)
        fits = [self.smoother(probe.with_column("weight", w), x) for w in (heavy, 1 / heavy)]
        same = np.array_equal(fits[0], fits[1], equal_nan=True)
        return len(sample) > 10 and np.ptp(heavy) > 0 and same


class _Resamples(NamedTuple):
    """Makes whole resamples, row by row."""

    sample: Sample
    fitted: Floats  # per row
    resampler: Resampler
    units: Units

    def make(self, seed: Seed, draw: int) -> Sample:
        """Each draw has its own stream, so the split among workers changes nothing."""
        sample, units = self.sample, self.units
        multiplier = units.multipliers(seed, slice(draw, draw + 1))[0, units.of_row]
        if self.resampler.whole_rows:
            times = np.rint(multiplier + 1).astype(int)
            return sample.take(np.repeat(np.arange(len(sample)), times))
        if self.resampler.reweights:
            return sample.with_column("weight", sample.weights * (multiplier + 1))
        return replace(sample, y=self.fitted + multiplier * (sample.y - self.fitted))


def _refits(
    smoother: UsersSmoother, resamples: _Resamples, x: Floats, seed: Seed, draws: slice
) -> Floats:
    """One task."""
    curves = np.full((draws.stop - draws.start, len(x)), np.nan)
    for draw, curve in enumerate(curves, draws.start):
        resample = resamples.make(seed, draw)
        try:
            curve[:] = smoother(resample, x)
        except Exception:  # whatever it was, this resample is counted as failed
            continue
    return _finite(curves)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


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
        if _is_sklearn(model) and "TimeSeriesSplit" not in [
            type(p).__name__ for p in _parts(model)
        ]:
            # Folds of sorted rows would have to extrapolate.
            order = np.random.default_rng(self.seed).permutation(order)
        extra = {}
        if weight is not None:
            if (keyword := _weight_keyword(model)) is None:
                raise self.needs_weights("its fit() has no sample_weight")
            extra[keyword] = weight[order]
        with _without_routing(model):
            model.fit(x[order, None], y[order], **extra)
        if hasattr(model, "predict_proba") and len(getattr(model, "classes_", ())) == 2:
            return np.asarray(model.predict_proba(at[:, None]), float)[:, 1]
        return np.asarray(model.predict(at[:, None]), float).reshape(len(at))


def _fresh_copy(estimator: Any, seed: int) -> Any:
    """An unfitted copy, with `seed` for every `random_state` in it that is None."""
    model = estimator.__sklearn_clone__() if _is_sklearn(estimator) else copy.deepcopy(estimator)
    for part in _parts(model) if model is not estimator else ():  # a frozen one is its own clone
        takes_none = hasattr(part, "split") and not getattr(part, "shuffle", True)  # as KFold
        if getattr(part, "random_state", 0) is None and not takes_none:
            part.random_state = seed
    return model


def _without_routing(estimator: Any) -> AbstractContextManager[Any]:
    """scikit-learn's mode in which a keyword's prefix says which step it is for."""
    if not _is_sklearn(estimator):
        return nullcontext()
    from sklearn import config_context

    return config_context(enable_metadata_routing=False)


def _is_sklearn(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_clone__")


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
    return [estimator, *estimator.get_params().values()] if _is_sklearn(estimator) else [estimator]
