"""From a problem to a curve: the steps that all estimators share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .curve import Curve
from .errors import DataError
from .estimators import LEVELS, method_of
from .kernels import DEFAULT_KERNEL, KERNELS, kernel_count
from .problem import Problem
from .seeds import Seed
from .spacing import counting_width
from .validation import check_size

_FEW_CLUSTERS = 10
# The share of failed resamples that earns a warning.
_MANY_FAILURES = 0.05


def check_problem(problem: Problem, discrete: bool) -> None:
    """Raise or warn if the rows are too few to say anything."""
    if not discrete and len(problem.table) < 2:
        raise DataError("a curve needs at least two distinct x values, and there is one")
    if problem.sample.cluster is not None:
        count = len(problem.clusters[1])
        problem.chosen["clusters"] = count
        if count < 2:
            raise DataError("resampling needs at least two clusters, and there is one")
        if count < _FEW_CLUSTERS:
            problem.warn(
                f"there are only {count} clusters; with fewer than about {_FEW_CLUSTERS}, "
                "bands are unreliable and often too narrow"
            )


def shared_width(problems: Sequence[Problem]) -> float:
    """The half-width of `count` for groups that are to be compared."""
    return counting_width([p.table for p in problems], [p.sample.origin for p in problems])


def solve(problem: Problem, grid: Floats, seed: Seed, width: float | None) -> tuple[Curve, str]:
    """
    The curve, whose draws are made when first read, and a phrase for what was fitted.

    `width` is the half-width for `count`, or None if x is discrete.
    """
    settings = problem.settings
    check_size(len(grid), settings.n_boot)
    with np.errstate(all="ignore"):
        try:
            fit = (LEVELS if width is None else method_of(settings))(problem, grid)
        except np.linalg.LinAlgError as error:
            raise _unsolvable() from error
    if not np.isfinite(fit.estimate).any():
        raise DataError("the fit is undefined on the whole grid; widen bw or move the grid")
    count = fit.count
    if count is None:
        window = fit.window or (KERNELS[DEFAULT_KERNEL], width or 0.0)
        count = kernel_count(problem.table, grid, *window)

    def draws() -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = fit.draws(seed)
            except np.linalg.LinAlgError as error:
                raise _unsolvable() from error
        values[np.isinf(values)] = np.nan
        failed = int(np.isnan(values).all(axis=1).sum())
        problem.chosen["failed"] = failed
        if failed > len(values) - 2:
            raise DataError("no resample could be fitted; there are too few rows for this method")
        if failed > _MANY_FAILURES * len(values):
            problem.warn(
                f"{failed} of {len(values)} resamples failed to fit and are left out, so the "
                "band may be too narrow; try a simpler model or another resample="
            )
        return values

    return Curve(grid + problem.sample.origin, fit.estimate, count, draws, fit.bounds), fit.phrase


def _unsolvable() -> DataError:
    return DataError("the fit is numerically singular; rescale x and y, or try a simpler method")
