"""Our displays on a plain matplotlib `Axes`. A layer is built as usual, and its marks are moved."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from plotnine import aes, ggplot, scale_color_manual

from ._plotnine import compat
from .arrays import Floats
from .curves.curve import Curve, record_of
from .geoms.lines import geom_spaghetti, geom_vwline
from .geoms.pieces import POINTS_PER_SIZE, View, color_of
from .geoms.rows import Rows, numbers, rows_by, rows_of
from .geoms.shaded import geom_vwband, geom_watercolor
from .options import errors

_KINDS: dict[str, Any] = {
    "watercolor": geom_watercolor,
    "line": geom_vwline,
    "band": geom_vwband,
    "spaghetti": geom_spaghetti,
}
_OF_PLOTNINE = ("key", "direct_labels", "show_legend", "fill", "colour", "mapping", "data", "stat")


def plot_curve(
    curve: Curve | Mapping[Any, Curve],
    ax: Axes | None = None,
    *,
    kind: str = "watercolor",
    color: Any = None,
    label: Any = None,
    **options: Any,
) -> Axes:
    """
    Draw a curve on a matplotlib `Axes`, and return that.

    Parameters
    ----------
    curve
        A `Curve`, or a dict of them. Those of a dict share one scale of ink.
    ax : default None
        If unset, it is pyplot's current one, as in a seaborn grid.
    kind : default 'watercolor'
        Or "line", "band" or "spaghetti".
    color : default None
        Any matplotlib colour, or for a dict of curves a dict of colours. If unset, each curve
        takes the next in the cycle.
    label : default None
        For `ax.legend()`. The curves of a dict are named by their keys, after any label.
    **options
        Those of the geom, such as `level`, `derivative` or `alpha`; and `linewidth`,
        `linestyle` and `zorder`.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plotnine.data import mpg
    >>> from plotnine_vw import fit_curve
    >>> ax = plot_curve(fit_curve(mpg["displ"], mpg["hwy"]), Figure().subplots(), kind="band")
    """
    options = normalize_kwargs(options, Line2D)
    color = options.pop("color", color)
    if "linewidth" in options:
        width = errors.check_number("linewidth", options.pop("linewidth"), "use points")
        options["size"] = width / POINTS_PER_SIZE
    if "linestyle" in options:
        options["linetype"] = options.pop("linestyle")
    curves = _checked(curve, ax, kind, options)
    ax, is_filled = plt.gca() if ax is None else ax, kind in ("watercolor", "band")
    zorder, colors = options.pop("zorder", 1 if is_filled else 2), _colors(curves, color)
    shade = [withStroke(linewidth=7, alpha=0.3)] if is_filled else None
    handles = [
        ax.plot([], [], color=own, label=_name(label, key), path_effects=shade)[0]
        for key, own in zip(curves, colors, strict=True)
    ]
    taken = [to_hex(handle.get_color(), keep_alpha=True) for handle in handles]
    try:
        plot = _built(curve, _KINDS[kind], taken, color is not None, options)
    except Exception:
        for handle in handles:
            handle.remove()
        raise
    layer = plot.layers[0]
    if len(layer.data):
        rows = _placed(rows_of(layer.data), plot.layout.panel_scales_x[0], [*curves.values()], ax)
        (artist,) = layer.geom.marks([rows], View())
        artist.set(zorder=zorder, rasterized=layer.geom.params["raster"])
        ax.add_artist(artist)
        # Autoscaling and a legend's best place go by lines, whether or not they can be seen.
        limits = plot.layout.panel_scales_y[0].final_limits
        ax.plot(*_outline(rows, layer.geom.MARGIN, limits), color="none", visible=False)
    return ax


def _checked(curve: Any, ax: Any, kind: str, options: Mapping[str, Any]) -> dict[Any, Curve]:
    curves = dict(curve) if isinstance(curve, Mapping) else {None: curve}
    if not curves or not all(isinstance(one, Curve) for one in curves.values()):
        remedy = "use a Curve, such as fit_curve(x, y) gives, or a dict of them"
        raise errors.wrong_type("curve", type(curve).__name__, remedy)
    if ax is not None and getattr(ax, "name", None) != "rectilinear":
        raise errors.wrong_type("ax", type(ax).__name__, "use one Axes with straight x and y axes")
    errors.check_choice("kind", kind, _KINDS)
    for name in options.keys() & _OF_PLOTNINE:
        remedy = "it is for a ggplot; here, use color and label, and then ax.legend()"
        raise errors.wrong(name, options[name], remedy)
    return curves


def _colors(curves: Mapping[Any, Curve], color: Any) -> list[Any]:
    """Each curve's, or None for the next in the cycle."""
    given = color if isinstance(color, Mapping) else dict.fromkeys(curves, color)
    if lacking := [key for key in curves if key not in given]:
        raise errors.wrong("color", color, f"it has no colour for {errors.listing(lacking)}")
    return [None if given[key] is None else color_of("color", given[key]) for key in curves]


def _name(label: Any, key: Any) -> str | None:
    key = " / ".join(map(str, key)) if isinstance(key, tuple) else key
    return ": ".join(str(part) for part in (label, key) if part is not None) or None


def _built(curve: Any, geom: Any, colors: list[str], are_given: bool, options: Any) -> Any:
    """The plot of one layer, with its table computed. A palette takes the place of the cycle."""
    if isinstance(curve, Curve):
        is_coloured = are_given or options.get("palette") is None
        plot = ggplot() + geom(
            data=curve, **options, **({"color": colors[0]} if is_coloured else {})
        )
    else:
        key = record_of(next(iter(curve.values()))).provenance.by_name or "curve"
        plot = ggplot() + geom(aes(color=key), curve, **options)
        plot += scale_color_manual(colors, drop=False)
    return compat.build(plot)


def _placed(rows: Rows, scale: Any, curves: list[Curve], ax: Axes) -> Rows:
    """With levels and dates at the positions that the axis gives them."""
    first, x = record_of(curves[0]), numbers(rows, "x")
    if first.provenance.discrete:
        levels = [str(level) for level in scale.final_limits]
        ax.xaxis.update_units(levels)
        index = x.round().astype(int) - 1
        shift = np.asarray(ax.convert_xunits(levels))[index] - index - 1
    elif isinstance(start := first.axis.value_at(0), datetime):
        ax.xaxis.update_units(start)
        shift = ax.convert_xunits(start)
    else:
        return rows
    return rows | {name: rows[name] + shift for name in rows.keys() & {"x", "xmin", "xmax"}}


def _outline(rows: Rows, margin: float, limits: tuple[float, float]) -> Floats:
    """(x and y, points) along the marks, as far as the axes should follow them."""
    y, lines = numbers(rows, "y"), []
    for along, across in (("x", "y"), ("xmin", "ymin"), ("xmax", "ymax")):
        x = numbers(rows, along if along in rows else "x")
        points = np.array([x, np.clip(y + margin * (numbers(rows, across) - y), *limits)])
        for own in rows_by(rows, ["group", "level", "draw"]):
            lines += [points[:, own], np.full((2, 1), np.nan)]
    return np.hstack(lines)
