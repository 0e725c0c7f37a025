"""The user's own smoother: a plotnine-style function or a scikit-learn-style object."""

from __future__ import annotations

import copy
import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, chunks
from ..batches import run_batches
from ..bootstrap import student_stretch
from ..errors import ArgumentError, DataError, wrong
from ..problem import Fit, Problem
from ..resamplers import Resampler
from ..sample import Sample
from ..seeds import Seed
from ..settings import SMOOTHING
from ..units import Multipliers

# Refits per task: few enough to share out evenly and to move the bar.
_TASK = 20


class _Params(dict[str, Any]):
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


@dataclass(frozen=True)
class _Smoother:
    """Either kind of method, behind one call."""

    method: Any
    params: dict[str, Any]
    origin: float

    @property
    def name(self) -> str:
        return getattr(self.method, "__name__", type(self.method).__name__)

    def __call__(
        self, x: Floats, y: Floats, weight: Floats | None, at: Floats, params: Any = None
    ) -> Floats:
        x, at = x + self.origin, at + self.origin
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            if hasattr(self.method, "fit"):
                return self._object(x, y, weight, at)
            data = pd.DataFrame({"x": x, "y": y} | ({} if weight is None else {"weight": weight}))
            result = self.method(data, at, copy.deepcopy(self.params) if params is None else params)
        if not isinstance(result, pd.DataFrame) or not {"x", "y"} <= set(result):
            remedy = "it must return a DataFrame with the columns x and y"
            raise wrong("method", self.name, f"{remedy}, not {type(result).__name__}")
        got_x, got_y = result["x"].to_numpy(float), result["y"].to_numpy(float)
        if np.array_equal(got_x, at):
            return got_y
        order = np.argsort(got_x)
        return np.interp(at, got_x[order], got_y[order], left=np.nan, right=np.nan)

    def _object(self, x: Floats, y: Floats, weight: Floats | None, at: Floats) -> Floats:
        model = copy.deepcopy(self.method)
        extra = {} if weight is None else {_weight_keyword(model, self.name): weight}
        model.fit(x[:, None], y.copy(), **extra)
        if hasattr(model, "predict_proba") and len(getattr(model, "classes_", ())) == 2:
            return np.asarray(model.predict_proba(at[:, None]), float)[:, 1]
        return np.asarray(model.predict(at[:, None]), float).reshape(len(at))


def _weight_keyword(model: Any, name: str) -> str:
    prefix = ""
    if hasattr(model, "steps"):  # a pipeline hands weights to its last step
        prefix, model = f"{model.steps[-1][0]}__", model.steps[-1][1]
    parameters = inspect.signature(model.fit).parameters.values()
    if not any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters):
        raise _needs_weights(name, "its fit() has no sample_weight")
    return f"{prefix}sample_weight"


def _needs_weights(name: str, reason: str) -> ArgumentError:
    remedy = 'remove the weights and resample="bayesian", or use a method that takes weights'
    return wrong("method", name, f"{reason}; {remedy}")


def fit_custom(problem: Problem, grid: Floats) -> Fit:
    """Call the method on the sample, and again on each resample."""
    sample, settings = problem.sample, problem.settings
    params = {name: getattr(settings, name) for name in SMOOTHING}
    # What plotnine's own smoothers expect to find.
    params |= {"span": settings.span or 0.75, "se": False, "level": 0.95, "n": len(grid)}
    params["method_args"] = dict(settings.method_args or {})
    smoother = _Smoother(settings.method, params, sample.origin)
    watched = _Params(copy.deepcopy(params))
    try:
        estimate = smoother(sample.x, sample.y, sample.weight, grid, watched)
        ignores_weights = _ignores_weights(problem, smoother, grid, estimate)
    except ArgumentError:
        raise
    except Exception as error:
        raise DataError(f"{smoother.name} raised {type(error).__name__}: {error}") from error
    if ignores_weights:
        raise _needs_weights(smoother.name, 'it does not use data["weight"]')
    for name in settings.changed(*SMOOTHING, "method_args"):
        if name not in watched.read:
            remedy = f"{smoother.name} never reads params[{name!r}]; remove it"
            raise wrong(name, getattr(settings, name), remedy)
    estimate = np.where(np.isfinite(estimate), estimate, np.nan)
    draws = partial(_draws, problem, smoother, grid, estimate)
    return Fit(estimate, draws, f"the smoother {smoother.name}")


def _ignores_weights(problem: Problem, smoother: _Smoother, grid: Floats, estimate: Floats) -> bool:
    sample, resampler = problem.sample, problem.settings.resampler
    if sample.weight is None and (resampler.whole_rows or not resampler.reweights):
        return False
    # Lopsided weights, on an outcome that no smoother fits exactly.
    y = sample.y if sample.is_binary else np.roll(sample.y, len(sample) // 3 + 1)
    heavy = np.where(y > y.mean(), 100.0, 1.0)
    first, second = (smoother(sample.x, y, weight, grid) for weight in (heavy, 1 / heavy))
    return len(sample) > 10 and np.ptp(heavy) > 0 and np.array_equal(first, second, equal_nan=True)


def _draws(
    problem: Problem, smoother: _Smoother, grid: Floats, estimate: Floats, seed: Seed
) -> Floats:
    sample, settings = problem.sample, problem.settings
    fitted, centre = sample.y, estimate
    on_cells = problem.table.y
    if not settings.resampler.reweights:
        on_cells = smoother(sample.x, sample.y, sample.weight, problem.table.x)
        on_cells = np.where(np.isfinite(on_cells), on_cells, problem.table.y)
        fitted = on_cells[problem.table.cell_of_row]
        centre = smoother(sample.x, fitted, sample.weight, grid)
    units = Multipliers(problem, on_cells) if problem.dependent else None
    work = partial(_refits, smoother, sample, settings.resampler, units, fitted, grid, seed)
    shift = run_batches(work, list(chunks(settings.n_boot, _TASK)), settings, "processes") - centre
    if settings.correct and not sample.is_binary:
        # The leverage is unknown, so only the allowance for estimated noise applies.
        df = (len(sample) if units is None else units.independent) - 2
        shift *= student_stretch(problem, seed, slice(0, settings.n_boot), df)
    return estimate + shift


def _refits(
    smoother: Callable[..., Floats],
    sample: Sample,
    resampler: Resampler,
    units: Multipliers | None,
    fitted: Floats,
    grid: Floats,
    seed: Seed,
    draws: slice,
) -> Floats:
    """One task. Each draw has its own stream, so the split among workers changes nothing."""
    curves = np.full((draws.stop - draws.start, len(grid)), np.nan)
    for draw, curve in enumerate(curves, draws.start):
        own = seed.child(draw)
        if units is None:
            multiplier = resampler.for_rows(own.generator(), 1, len(sample))[0]
        else:
            multiplier = units.draw(own, slice(draw, draw + 1))[0, units.unit]
            multiplier = multiplier if units.sign is None else multiplier * units.sign
        x, y, weight = sample.x, sample.y, sample.weight
        if resampler.whole_rows:
            rows = np.repeat(np.arange(len(x)), np.rint(multiplier + 1).astype(int))
            x, y, weight = x[rows], y[rows], None if weight is None else weight[rows]
        elif resampler.reweights:
            weight = sample.weights * (multiplier + 1)
        else:
            y = fitted + multiplier * (y - fitted)
        try:
            curve[:] = smoother(x, y, weight, grid)
        except Exception:  # whatever it was, this resample is counted as failed
            continue
    return np.where(np.isfinite(curves), curves, np.nan)
