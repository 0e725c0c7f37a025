"""
The one path from a fit's errors to its draws.

    error = (Σ multiplier · score + allowances) · Student's stretch

Errors may be those of a regression's coefficients, or of a local fit's points. A unit has the same
multiplier in every fit that it is in, so the draws of such fits are joint.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, chunks
from ..options.errors import quietly, wrong
from .multipliers import Bootstrap, Seed, Stream, normal_quantile, tabulated
from .observations import Units

# Values in the multipliers of one batch.
BATCH_VALUES = 1 << 19
# Quantiles of χ² between which the others are interpolated, which is good to three digits.
_NODES = 129
# Nodes, in 1/√df, between which a stretch that varies along x is interpolated.
_LADDER = np.linspace(0, 1, 23)


class Errors(NamedTuple):
    """What the errors of some numbers are made of."""

    units: Sequence[Units]  # one kind, or two clusterings
    respond: Callable[[Sequence[Floats]], Floats]  # from their multipliers to (draws, numbers)
    refits: bool  # that is a true refit
    allowances: Floats  # (terms, numbers): independent errors that no residual shows, of one SD
    residuals: Floats  # per unit, their sum, in units of y's range


def linear(scores: Sequence[Floats], multipliers: Sequence[Floats]) -> Floats:
    """Σ multiplier · score, over each kind of unit."""
    return reduce(np.add, (m @ s for m, s in zip(multipliers, scores, strict=True)))


def draw_errors(errors: Errors, bootstrap: Bootstrap, seed: Seed) -> Floats:
    """(n_boot, numbers), before the stretch."""
    first = errors.units[0]

    def work(draws: slice) -> Floats:
        multipliers = [units.multipliers(seed, draws) for units in errors.units]
        with np.errstate(all="ignore"):
            change = errors.respond(multipliers)
        if not errors.refits:
            change = first.symmetric(change, seed, draws)
        if len(errors.allowances):
            rng = first.stream(seed).child(Stream.ALLOWANCE, draws.start).generator()
            mix = _mix(multipliers[0] @ first.marker(errors.residuals), seed.child(draws.start))
            normal = tabulated(normal_quantile, rng, len(errors.allowances), *mix.shape)
            change += np.einsum("tkb,kb->bt", normal, mix) @ errors.allowances
        return change

    # Each batch has its own stream, so its size depends on the units alone.
    size = max(BATCH_VALUES // max(256, *(units.count for units in errors.units)), 8)
    return run_batches(work, list(chunks(bootstrap.n_boot, size)), bootstrap, in_threads=True)


def _mix(resampled: Floats, seed: Seed) -> Floats:
    """
    (4, draws): unit vectors of resampled residuals, by which each draw mixes four normal numbers.

    The result is normal whatever they are. Fits to the same units mix the same numbers, so their
    allowances agree as far as their residuals do. Where there are none, each outcome goes its way.
    """
    own = seed.child(Stream.SIGN, seed.outcome).generator().random(len(resampled)) - 0.5
    mix = (resampled + 1e-6 * own).take(np.arange(len(own)) - np.arange(4)[:, None], mode="wrap")
    return mix / np.linalg.norm(mix, axis=0)


def student_stretch(stream: Seed, n_boot: int, df: Floats | float) -> Floats:
    """
    √(df / χ²), a factor per draw that turns normal errors into Student's t.

    Given a df for each point, a draw takes the same quantile of χ² at all of them. The quantiles
    are evenly spread, which steadies the limits.
    """
    order = stream.child(Stream.STRETCH).generator().permutation(n_boot)
    df = np.minimum(np.nan_to_num(np.atleast_1d(df), nan=np.inf), 1e8)
    if not np.ptp(df):
        return _stretch(df[:1], n_boot)[order]
    place = df**-0.5 / _LADDER[1]
    between = np.maximum(1 - np.abs(place - np.arange(len(_LADDER))[:, None]), 0)
    used = between.any(axis=1)
    rungs = _stretch(np.maximum(_LADDER[used], 1e-4) ** -2, n_boot)[order]
    return np.exp(np.log(rungs) @ between[used])


def _stretch(df: Floats, n_boot: int) -> Floats:
    """(draws, df), in order. Its logarithm is nearly a line in the normal quantile."""
    normal = special.ndtri((np.arange(n_boot) + 0.5) / n_boot)
    nodes, half = np.linspace(normal[0], normal[-1], _NODES), df[:, None] / 2
    logs = np.log(half / special.gammaincinv(half, special.ndtr(nodes))) / 2
    return np.exp([np.interp(normal, nodes, one) for one in logs]).T


# Seconds of work after which a bar appears by itself.
PATIENCE = 2.0


def progress_bar(total: int, unit: str, progress: bool | None) -> Any:
    """A tqdm bar: always for True, never for False, and once work drags for None."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        unit=unit,
        desc=f"{unit}s",
        delay=0 if progress else PATIENCE,
        disable=progress is not None and not progress,
        leave=False,
    )


def run_batches(
    work: Callable[[slice], Floats],
    batches: Sequence[slice],
    bootstrap: Bootstrap,
    in_threads: bool,
) -> Floats:
    """All batches' draws, stacked. `in_threads` overrules the backend that joblib was given."""
    done, workers = [], bootstrap.n_jobs
    if len(batches) == workers == 1 and not bootstrap.progress:  # a bar would come too late
        with quietly():
            return work(batches[0])
    with quietly(), progress_bar(bootstrap.n_boot, "resample", bootstrap.progress) as bar:
        results = map(work, batches) if workers == 1 else _share(work, batches, workers, in_threads)
        for result in results:
            done.append(result)
            bar.update(len(result))
    return done[0] if len(done) == 1 else np.concatenate(done)


def _share(
    work: Callable[[slice], Floats], batches: Sequence[slice], workers: int, in_threads: bool
) -> Iterable[Floats]:
    try:
        from joblib import Parallel, delayed, wrap_non_picklable_objects
    except ImportError as error:
        remedy = "it needs joblib; run `pip install joblib`, or use n_jobs=1"
        raise wrong("n_jobs", workers, remedy) from error
    backend = "threading" if in_threads else None
    try:
        parallel = Parallel(workers, backend, return_as="generator")
    except ValueError:  # the multiprocessing backend gives its results all at once
        parallel = Parallel(workers, backend)
    task = delayed(wrap_non_picklable_objects(work, keep_wrapper=False))
    return parallel(task(batch) for batch in batches)
