"""What the layers of one build share, so that a model is fitted and resampled once."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ...core.arrays import Floats
from ...core.curves.record import Record
from ...core.inference.seeds import Seed, root_seed

if TYPE_CHECKING:
    from ...core.fit import Estimation

# Values of draws that one build keeps for its other layers.
_MOST_VALUES = 30_000_000


class BuildCache:
    """The fits and curves of earlier layers."""

    def __init__(self) -> None:
        self.fresh_seed = root_seed(None)  # for every layer with random_state=None
        self._fits: dict[Seed, list[Estimation]] = {}
        self._curves: dict[tuple[Estimation, float, bytes], Record] = {}
        self._values = 0

    def fit_like(self, fit: Estimation) -> Estimation:
        """An earlier fit of the same rows with the same settings, or else this one."""
        earlier = self._fits.get(fit.seed, [])
        for twin in earlier:
            ours, theirs = fit.problem, twin.problem
            same_call = ours.caller.params.get("level") == theirs.caller.params.get("level")
            same_call &= fit.count_unit == twin.count_unit and ours.settings.same_as(
                theirs.settings
            )
            same_call &= ours.cutoffs == theirs.cutoffs and ours.discrete == theirs.discrete
            if ours.population and theirs.population:
                same_call &= ours.population.same_as(theirs.population)
            if same_call and ours.sample.same_as(theirs.sample):
                return twin
        return fit

    def curve(self, fit: Estimation, grid: Floats, bandwidth: float) -> Record:
        """A fit's curve, which is kept while there is room."""
        key = (fit, bandwidth, grid.tobytes())
        if key in self._curves:
            return self._curves[key]
        curve = fit.curve(grid, bandwidth)
        self._values += len(grid) * fit.problem.settings.n_boot
        if self._values <= _MOST_VALUES or not self._curves:
            self._curves[key] = curve
            self._fits.setdefault(fit.seed, []).append(fit)
        return curve

    def clear(self) -> None:
        """Free the memory."""
        self._fits.clear()
        self._curves.clear()


# By the layout, which is the one object that all the layers of a build are handed.
_builds: WeakKeyDictionary[Any, BuildCache] = WeakKeyDictionary()


def cache_of(layout: Any) -> BuildCache:
    """The cache of the build that this layout belongs to."""
    return _builds.setdefault(layout, BuildCache())


def clear_caches() -> None:
    """Free what finished builds hold: a drawn plot keeps its layout alive."""
    for cache in list(_builds.values()):
        cache.clear()
