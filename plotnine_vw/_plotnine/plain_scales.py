"""Position scales for numbers and times that plotnine would take for levels, such as periods."""

from __future__ import annotations

from typing import Any

import pandas as pd
import plotnine as p9

from ..core.data.dtypes import plain


class _Converts:
    """It converts the column of every layer, so that points and curve share an axis."""

    def transform(self, x: Any) -> Any:
        x = plain("a position", x) if isinstance(x, pd.Series) else x
        return super().transform(x)  # type: ignore[misc]


class _scale_x_numbers(_Converts, p9.scale_x_continuous): ...


class _scale_y_numbers(_Converts, p9.scale_y_continuous): ...


class _scale_x_times(_Converts, p9.scale_x_datetime): ...


class _scale_y_times(_Converts, p9.scale_y_datetime): ...


class _scale_x_spans(_Converts, p9.scale_x_timedelta): ...


class _scale_y_spans(_Converts, p9.scale_y_timedelta): ...


# By the kind of the converted column's dtype, and then by the aesthetic.
SCALES = dict.fromkeys("iuf", {"x": _scale_x_numbers, "y": _scale_y_numbers}) | {
    "M": {"x": _scale_x_times, "y": _scale_y_times},
    "m": {"x": _scale_x_spans, "y": _scale_y_spans},
}
