"""Running batches of work: in parallel if asked, and with a bar if it takes long."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..options.errors import wrong
from ..options.quiet import quietly
from ..options.settings import Settings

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
    work: Callable[[slice], Floats], batches: Sequence[slice], settings: Settings, in_threads: bool
) -> Floats:
    """All batches' draws, stacked. `in_threads` overrules the backend that joblib was given."""
    done, workers = [], settings.n_jobs
    if len(batches) == workers == 1 and not settings.progress:  # a bar would come too late
        with quietly():
            return work(batches[0])
    with quietly(), progress_bar(settings.n_boot, "resample", settings.progress) as bar:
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
