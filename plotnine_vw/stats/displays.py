"""The five stats of curves: each one's parameters, and the columns that it makes of a curve."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.arguments import errors_from
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import (
    BandLayer,
    BandStat,
    BinStat,
    LineLayer,
    LineStat,
    SpaghettiLayer,
    SpaghettiStat,
    WashLayer,
    WashStat,
)
from ..arrays import Floats
from ..data.columns import ROW_COLUMNS
from ..ink.certainty import FLAT, MEASURES, Measure, Shown, column_weights
from ..ink.jitter import without_jitter
from ..options import errors
from ..options.parameters import is_default
from ..options.settings import Settings
from .base import Columns, VwStat, split_groups

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..curves.record import Record


class _Computed(VwStat):
    """A stat that runs the engine, which is imported only when a plot is built."""

    def compute_layer(self, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
        from .compute import compute_table

        with errors_from(self.context.name):
            return compute_table(self, data, layout)

    def finish_layer(self, data: pd.DataFrame) -> pd.DataFrame:
        from .sources.job import clear_caches

        clear_caches()
        return data


def curve_columns(shown: Shown, interval: bool) -> Columns:
    """The columns that describe an estimate, and with `interval` its uncertainty."""
    curve = shown.curve
    found = {"x": curve.x, "y": curve.estimate, "count": curve.count}
    found[hidden.WEIGHT] = weights(shown)
    if interval:
        lower, upper = shown.interval
        found |= {"se": curve.se, "ymin": lower, "ymax": upper}
    return found


def weights(shown: Shown) -> Floats:
    """The share of the curve's rows that each column stands for."""
    curve = shown.curve
    count = np.where(shown.beyond > 0, 0, curve.count)
    return column_weights(np.asarray(curve.x, float), count, shown.discrete)


def smoothing_columns(shown: Shown, lower: Floats, upper: Floats) -> Columns:
    """What to add to the limits so that they are drawn smooth."""
    curve, limits = shown.curve, np.array([lower, upper])
    # New rows that take few values move in real steps.
    smooth = limits
    is_stepped = (
        curve.provenance.is_prediction and (np.diff(curve.draws.sorted.values) == 0).mean() > 0.5
    )
    if not shown.discrete and not (curve.roots or curve.is_symmetric or is_stepped):
        smooth = without_jitter(curve.draws.sorted, limits, shown.level, shown.simultaneous)
        smooth = np.clip(smooth, *curve.bounds)
    names = map(hidden.smoothing, ("ymin", "ymax"))
    return dict(zip(names, np.nan_to_num(smooth - limits), strict=True))


def shading_columns(shown: Shown, width: Floats) -> Columns:
    """What a band or wash of this width needs besides its shape."""
    curve, ink = shown.curve, shown.narrowness(width)
    line = MEASURES["count"].compute(shown) if curve.provenance.counted else ink
    low, high = np.subtract.outer(curve.bounds, curve.estimate)
    return {
        "ink": ink,
        hidden.LINE_INK: line,
        hidden.SHARE: shown.share,
        hidden.FLAT: np.isinf(ink),
        hidden.BOUND_LOW: low,
        hidden.BOUND_HIGH: high,
    }


@documented
class stat_vwsmooth(_Computed):
    """
    A fitted curve, with the ink that each part of it deserves.

    It does not resample unless `se` or `certainty` needs draws.

    Aesthetics: x, y, group, draw, stderr, and the rows' own, such as weight and cluster.
    Computed columns: x, y, count, se, ymin, ymax, q, ink.
    `help()` describes each parameter.
    """

    CREATES = {"q", "count", "ink", "se", "ymin", "ymax"}
    KEYWORDS = LineStat

    @spelled_out(LineStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "vwline",
        **kwargs: Unpack[LineLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **LineLayer(**kwargs)})

    def check_curve(self, curve: Record, warn: errors.Warn) -> None:
        is_shown = self.params["se"] or self.measure_for(curve).needs_draws
        if self.settings.is_prediction and not is_shown:
            remedy = "the line alone would not show it; add se=True, or use geom_vwband"
            raise errors.wrong("interval", "prediction", remedy)

    def tabulate(self, shown: Shown) -> Columns:
        ink = self.measure_for(shown.curve).compute(shown)
        found = curve_columns(shown, self.params["se"]) | {"ink": ink}
        if self.params["se"]:
            found |= smoothing_columns(shown, found["ymin"], found["ymax"])
        return found


@documented
class stat_watercolor(_Computed):
    """
    A fitted curve, with the density of its draws in each column.

    Aesthetics: x, y, group, draw, stderr, and the rows' own, such as weight and cluster.
    Computed columns: x, y, count, se, ymin, ymax, q, mesh.
    `help()` describes each parameter.
    """

    CREATES = {"q", "count", "se", "ymin", "ymax", "mesh"}
    KEYWORDS = WashStat

    @spelled_out(WashStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "watercolor",
        **kwargs: Unpack[WashLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **WashLayer(**kwargs)})

    def tabulate(self, shown: Shown) -> Columns:
        from ..ink.density import density_mesh

        params, found = self.params, curve_columns(shown, interval=True)
        clip = (found["ymin"], found["ymax"]) if params["clip"] else None
        least = max(FLAT * shown.axis_span, 1e-13 * np.nanmax(np.abs(found["y"])))
        mesh = density_mesh(shown.curve, params["gridsize"], params["density_adjust"], clip, least)
        found["mesh"] = np.fromiter(np.stack(mesh, axis=1), object)
        return found | shading_columns(shown, found["ymax"] - found["ymin"])


_SD_REMEDY = "use numbers above 0 and up to 6, such as (1, 2, 3)"


@documented
class stat_vwband(_Computed):
    """
    A fitted curve, with one or more intervals whose ink is one over their width.

    Aesthetics: x, y, group, draw, stderr, and the rows' own, such as weight and cluster.
    Computed columns: x, y, count, ymin, ymax, level, q, ink.
    `help()` describes each parameter.
    """

    CREATES = {"q", "count", "ymin", "ymax", "level", "ink"}
    KEYWORDS = BandStat

    @spelled_out(BandStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "vwband",
        **kwargs: Unpack[BandLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **BandLayer(**kwargs)})

    @classmethod
    def check(cls, keywords: Mapping[str, Any]) -> Settings:
        settings = super().check(keywords)
        levels_of(cls.DEFAULT_PARAMS | dict(keywords))
        return settings

    def tabulate(self, shown: Shown) -> Columns:
        parts = []
        for level in levels_of(self.params):
            lower, upper = shown.curve.interval(level, shown.simultaneous)
            limits = {"ymin": lower, "ymax": upper, "level": np.full(len(lower), level)}
            parts.append(
                curve_columns(shown, False)
                | limits
                | smoothing_columns(shown._replace(level=level), lower, upper)
                | shading_columns(shown, upper - lower)
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def finish_table(self, table: pd.DataFrame, draw_labels: pd.Index | None) -> pd.DataFrame:
        return split_groups(table, "level") if len(levels_of(self.params)) > 1 else table


def levels_of(params: Mapping[str, Any]) -> list[float]:
    """The bands' levels, the widest first."""
    name = "level" if params["sd"] is None else "sd"
    values = params[name]
    values = (
        list(values)
        if isinstance(values, (list, tuple, range, np.ndarray, pd.Series))
        else [values]
    )
    if not values:
        raise errors.wrong(name, params[name], "give at least one")
    if name == "sd" and not is_default(params["level"], 0.95):
        raise errors.wrong(
            "level", params["level"], "sd sets the levels too; remove one of the two"
        )
    for value in values:
        if name == "level":
            errors.check_share(name, value)
        elif not 0 < errors.check_number(name, value, _SD_REMEDY) <= 6:
            raise errors.wrong(name, value, _SD_REMEDY)
    return sorted(
        {v if name == "level" else math.erf(v / math.sqrt(2)) for v in values}, reverse=True
    )


@documented
class stat_spaghetti(_Computed):
    """
    Single draws of a fitted curve, each in a group of its own.

    Aesthetics: x, y, group, draw, stderr, and the rows' own, such as weight and cluster.
    Computed columns: x, y, q, draw, ink.
    `help()` describes each parameter.
    """

    CREATES = {"q", "draw", "ink"}
    KEYWORDS = SpaghettiStat

    @spelled_out(SpaghettiStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "spaghetti",
        **kwargs: Unpack[SpaghettiLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **SpaghettiLayer(**kwargs)})

    def for_frames(self, n_frames: int) -> stat_spaghetti:
        """A copy that makes a draw for each frame of an animation, if there are that many."""
        animated = copy(self)
        animated.params = self.params | {"n_draws": n_frames}
        animated.given = self.given - {"n_draws"}
        return animated

    def check_curve(self, curve: Record, warn: errors.Warn) -> None:
        wanted, available = self.params["n_draws"], len(curve.draws())
        if wanted <= available or "n_draws" not in self.given:
            return
        # If the user has set the number of draws too, that number wins.
        if "n_boot" not in self.given and not _is_given(curve):
            remedy = f"there are {available} draws; lower it, or raise n_boot"
            raise errors.wrong("n_draws", wanted, remedy)
        warn(f"n_draws={wanted} is more than the {available} draws that there are; all are shown")

    def tabulate(self, shown: Shown) -> Columns:
        from ..curves.curve import curve_of

        curve = shown.curve
        frame = curve_of(curve).draws_frame(min(self.params["n_draws"], len(curve.draws())))
        per_x = {"ink": self.measure_for(curve).compute(shown)}
        per_x[hidden.WEIGHT] = weights(shown)
        found = {name: frame[name].to_numpy() for name in ("x", "y", "draw")}
        return found | {k: np.tile(v, len(frame) // len(curve.x)) for k, v in per_x.items()}

    def finish_table(self, table: pd.DataFrame, draw_labels: pd.Index | None) -> pd.DataFrame:
        if draw_labels is not None:
            table["draw"] = draw_labels.take(table["draw"])
        return split_groups(table, "draw")


def _is_given(curve: Record) -> bool:
    return any(summary.n_given_draws for summary in curve.provenance.summaries)


@documented
class stat_binscatter(_Computed):
    """
    Means of y in bins that hold equal numbers of rows: the data behind an adjusted curve.

    The means are fitted jointly with `controls` and `absorb`, and shown at the same average
    controls as the curve. No bin splits tied values of x, or straddles a cutoff.

    Aesthetics: x, y, group, and the rows' own, such as weight and cluster.
    Computed columns: x, y, count, ymin, ymax, ink.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> plot = ggplot(mpg, aes("displ", "hwy")) + stat_binscatter(bins=10, absorb="class")
    """

    DEFAULT_AES = dict.fromkeys(ROW_COLUMNS)
    CREATES = {"count", "ymin", "ymax", "ink"}
    KEYWORDS = BinStat

    @spelled_out(BinStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "pointrange",
        **kwargs: Unpack[BinStat],
    ) -> None:
        # At plotnine's own size, twenty points would hide the curve that they are there to check.
        small = {"fatten": 2} if geom == "pointrange" else {}
        super().__init__(mapping, data, {"geom": geom, **small, **BinStat(**kwargs)})

    def measure_for(self, curve: Record) -> Measure:
        return MEASURES["count"]

    def tabulate(self, shown: Shown) -> Columns:
        found = curve_columns(shown, interval=True)
        del found["se"]
        found["ink"] = self.measure_for(shown.curve).compute(shown)
        return {name: values[np.isfinite(found["y"])] for name, values in found.items()}
