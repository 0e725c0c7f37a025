"""
The layers' keywords, each declared once. A geom's include its stat's, which it passes on.

`options.parameters` says how a field becomes a default, a check and a docstring.
"""

from collections.abc import Callable, Sequence, Sized
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import numpy as np
import pandas as pd

from ..ink.certainty import SCOPES, measure_of
from ..options import errors
from ..options.limits import MAX_DRAWS, MAX_LEVELS, MAX_MESH
from ..options.parameters import Parameter
from ..options.settings import FitParameters, MeanParameters, check_per

if TYPE_CHECKING:
    from ..curves.curve import Curve
else:  # it would slow the import, and typing.get_type_hints cannot follow its name
    Curve = Any


def _check_reference(name: str, value: Any) -> None:
    if isinstance(value, (list, set, dict, np.ndarray, pd.Series)):
        raise errors.wrong_type(name, value, "use one group's label")


def _check_from_zero(name: str, value: Any, most: float = np.inf) -> None:
    remedy = "use a number from 0 " + ("up" if most == np.inf else f"to {most:g}")
    if value is not None and not 0 <= errors.check_number(name, value, remedy) <= most:
        raise errors.wrong(name, value, remedy)


class _Plotnine(TypedDict, total=False):
    """What plotnine reads. The plain fields stay in `**kwargs`, and are here for editors."""

    position: Annotated[
        Any,
        Parameter(
            "identity", "A position adjustment, such as `position_dodge(0.7)` for a discrete x."
        ),
    ]
    na_rm: Annotated[bool, Parameter(False, "Drop rows with missing values without a warning.")]
    alpha: Any
    color: Any
    colour: Any
    fill: Any
    group: Any
    ink: Any
    linetype: Any
    shape: Any
    size: Any
    stroke: Any
    weight: Any
    stderr: Any
    inherit_aes: bool
    raster: bool
    show_legend: Any


def _check_point(name: str, value: Any) -> None:
    if pd.api.types.is_list_like(value) or pd.isna(value):
        raise errors.wrong_type(name, value, 'use one value of x, "peak" or "trough"')


class _Shown(TypedDict, total=False):
    relative_to: Annotated[
        Any,
        Parameter(
            None,
            "Draw each curve against its own value at this x, in the data's units, or at the "
            'estimate\'s "peak" or "trough". With `event`, None means the median x of all the '
            "layer's rows, or the first level.",
            _check_point,
        ),
    ]
    reference: Annotated[
        Any,
        Parameter(
            None,
            "The label of a group, a panel or a level of x. Draw the others against this one.",
            _check_reference,
        ),
    ]
    simultaneous: Annotated[
        bool,
        Parameter(False, "Make the interval cover the whole curve at once.", errors.check_flag),
    ]


class _Curves(_Shown, total=False):
    derivative: Annotated[
        int,
        Parameter(
            0,
            "1 draws the slope, and 2 the curvature: per unit of x after its scale, or per day.",
            partial(errors.check_count, low=0, high=2),
        ),
    ]
    per: Annotated[
        str | None,
        Parameter(
            None,
            'What a slope in time is per: "hour", "day", "week", "month", "year" or "decade".',
            check_per,
        ),
    ]
    normalize: Annotated[
        str,
        Parameter(
            "all",
            'Where ink is full: once in "all" the layer, in each of the "panels", or in each '
            'of the "groups". No group\'s peak falls below 0.35.',
            partial(errors.check_choice, options=SCOPES),
        ),
    ]
    fullrange: Annotated[
        bool,
        Parameter(False, "Span the panel's x range, and not only the group's.", errors.check_flag),
    ]


class _EveryStat(_Curves, _Plotnine, FitParameters): ...


class _Level(TypedDict, total=False):
    level: Annotated[
        float, Parameter(0.95, "The share of the draws inside the interval.", errors.check_share)
    ]


class _Certainty(TypedDict, total=False):
    certainty: Annotated[
        str | Callable[[Curve], Any] | None,
        Parameter(
            "count",
            'What ink follows: "count" (the root of the local count); "ci", "se" or "iqr" (one '
            'over that spread); "significance" (1 - p against zero); None (solid); or a function '
            'of the `Curve`. Given draws have no count and use "ci"; given errors use "se".',
            lambda _, value: measure_of(value),
        ),
    ]


class _Limits(TypedDict, total=False):
    se: Annotated[
        bool,
        Parameter(
            False,
            "Also compute the interval. The line draws its limits as thin fading lines.",
            errors.check_flag,
        ),
    ]


class _Bands(TypedDict, total=False):
    level: Annotated[
        float | Sequence[float],
        Parameter(0.95, "The share of the draws inside the band. Several make nested bands."),
    ]
    sd: Annotated[
        float | Sequence[float] | None,
        Parameter(
            None, "Bands at these numbers of normal standard deviations, in place of `level`."
        ),
    ]


class _Mesh(TypedDict, total=False):
    clip: Annotated[bool, Parameter(False, "Cut the wash at the interval.", errors.check_flag)]
    gridsize: Annotated[
        int,
        Parameter(100, "Mesh cells per column.", partial(errors.check_count, low=2, high=MAX_MESH)),
    ]
    density_adjust: Annotated[
        float,
        Parameter(1, "Multiplies the bandwidth of each column's density.", errors.check_positive),
    ]


class _Draws(TypedDict, total=False):
    n_draws: Annotated[
        int,
        Parameter(
            100,
            "Show the first so many draws, or all if there are fewer.",
            partial(errors.check_count, low=1, high=MAX_DRAWS),
        ),
    ]


def _check_bins(name: str, value: Any) -> None:
    if not pd.api.types.is_list_like(value):
        errors.check_count(name, value, 1, MAX_LEVELS)
    elif not (isinstance(value, Sized) and 2 <= len(value) <= MAX_LEVELS + 1):
        raise errors.wrong(name, value, f"give a count, or from 2 to {MAX_LEVELS + 1:,} edges")


class _Bins(TypedDict, total=False):
    bins: Annotated[
        int | Sequence[Any],
        Parameter(
            20,
            "The number of bins in each group, of which ties in x may leave fewer. Or their edges, "
            "in x's own units: a bin holds its lower edge, and the last its upper one too.",
            _check_bins,
        ),
    ]


class BinStat(_Bins, _Level, _Shown, _Plotnine, MeanParameters): ...


class LineStat(_Certainty, _Limits, _Level, _EveryStat): ...


class BandStat(_Bands, _EveryStat): ...


class WashStat(_Mesh, _Level, _EveryStat): ...


class SpaghettiStat(_Draws, _Certainty, _Level, _EveryStat): ...


def _check_labels(name: str, value: Any) -> None:
    if not (isinstance(value, (bool, np.bool_)) or (isinstance(value, str) and value == "end")):
        raise errors.wrong(name, value, 'use True, False or "end"')


def _check_key(name: str, value: Any) -> None:
    if not isinstance(value, (bool, np.bool_, str)):
        raise errors.wrong_type(name, value, "use True, False, or the key's title")


class Mark(TypedDict, total=False):
    """What every geom reads itself."""

    direct_labels: Annotated[
        bool | str,
        Parameter(
            False,
            'Name each curve beside itself, in place of a legend. "end" puts the names in a '
            "column at the right.",
            _check_labels,
        ),
    ]
    key: Annotated[
        bool | str,
        Parameter(
            False, "Add a legend that says what the ink means. Text is its title.", _check_key
        ),
    ]
    width: Annotated[
        float | None,
        Parameter(
            None,
            "For a discrete x, the width of each level's mark. If it is unset, a band or wash is "
            "slim and has a point at its estimate, and a line is 0.6 wide.",
            errors.check_positive,
        ),
    ]


class LineMark(_Limits, Mark, total=False):
    channel: Annotated[
        str | Sequence[str] | None,
        Parameter(
            "alpha",
            'What ink drives: "alpha", "size", "color" (opaque, toward the panel\'s colour), '
            '"dash", a tuple of these, or None.',
        ),
    ]


class ShadedMark(Mark, total=False):
    conserve: Annotated[
        bool,
        Parameter(
            True,
            "Put the same ink in every column. False shades each against its own peak.",
            errors.check_flag,
        ),
    ]
    intensity: Annotated[
        float, Parameter(1, "Multiplies the ink, up to opaque.", errors.check_positive)
    ]
    line_color: Annotated[
        Any,
        Parameter(
            None,
            'The centre line\'s colour. "panel" reverses it out of the shading; "fill" is a deeper '
            'shade of the group\'s colour, which fades where rows are few; "none" hides it. If '
            'unset, it is "panel" for a plain wash of one group that is dark enough throughout, '
            'and otherwise "fill".',
        ),
    ]
    line_size: Annotated[
        float | None,
        Parameter(
            None, "The centre line's size. If unset, it is the size aesthetic.", _check_from_zero
        ),
    ]
    line_alpha: Annotated[
        float, Parameter(1, "The centre line's opacity.", partial(_check_from_zero, most=1))
    ]


class WashMark(ShadedMark, total=False):
    show_mesh: Annotated[
        bool,
        Parameter(False, "Draw the mesh, thinned to at most 50 by 16 cells.", errors.check_flag),
    ]
    palette: Annotated[
        Any,
        Parameter(
            None, "For one group: a colormap, its name or a list of colours, from low density up."
        ),
    ]


class LineLayer(LineMark, LineStat): ...


class BandLayer(ShadedMark, BandStat): ...


class WashLayer(WashMark, WashStat): ...


class SpaghettiLayer(Mark, SpaghettiStat): ...
