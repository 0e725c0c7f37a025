"""Running batches of work: in parallel if asked, and with a bar if it takes long."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..options.errors import wrong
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
    work: Callable[[slice], Floats], batches: Sequence[slice], settings: Settings, prefer: str
) -> Floats:
    """All batches' draws, stacked. `prefer` is joblib's "threads" or "processes"."""
    results: Iterable[Floats]
    if settings.n_jobs == 1:
        results = map(work, batches)
    else:
        try:
            from joblib import Parallel, delayed
        except ImportError as error:
            remedy = "it needs joblib; run `pip install joblib`, or use n_jobs=1"
            raise wrong("n_jobs", settings.n_jobs, remedy) from error
        parallel = Parallel(settings.n_jobs, prefer=prefer, return_as="generator")
        results = parallel(delayed(work)(batch) for batch in batches)
    done = []
    with progress_bar(settings.n_boot, "resample", settings.progress) as bar:
        for result in results:
            done.append(result)
            bar.update(len(result))
    return done[0] if len(done) == 1 else np.concatenate(done)
