"""Colours for groups, which can fade and which colour-blind readers can tell apart."""

from __future__ import annotations

import warnings
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ._plotnine.arguments import Refusal, errors_from
from .options import errors

# Blue, burnt orange, teal, plum, violet and olive. Each was moved within its own range of hues to
# maximise the least Oklab distance under normal vision, deuteranopia and protanopia.
_ON_LIGHT = ("#0050A1", "#E4630D", "#13A3A3", "#6D1E52", "#7A6FDC", "#635500")
_ON_DARK = ("#3188E3", "#FF9F1C", "#7FE7D1", "#C74996", "#B0ADFF", "#848622")
_MISSING = "#7F7F7F"


def _colors(n: int, dark: bool) -> list[str]:
    """The first `n` colours. After the chosen six, each is the furthest from all before it."""
    colors = list(_ON_DARK if dark else _ON_LIGHT)
    if n <= len(colors):
        return colors[:n]

    from matplotlib.colors import to_hex, to_rgb

    from .render.colors import to_oklab

    steps = np.linspace(0, 1, 24)
    rgb = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    lab = to_oklab(rgb)
    lightness, chroma = lab[:, 0], np.hypot(lab[:, 1], lab[:, 2])
    low, high = (0.62, 0.88) if dark else (0.33, 0.64)
    suits = (low < lightness) & (lightness < high) & (chroma > 0.06) & (chroma < 0.19)
    rgb, lab = rgb[suits], lab[suits]

    taken = to_oklab(np.array([to_rgb(color) for color in [*colors, _MISSING]]))
    room = np.linalg.norm(lab[:, None] - taken, axis=-1).min(axis=1)
    for _ in range(min(n - len(colors), len(rgb))):
        best = room.argmax()
        colors.append(to_hex(rgb[best]).upper())
        room = np.minimum(room, np.linalg.norm(lab - lab[best], axis=1))
    return [colors[i % len(colors)] for i in range(n)]


class _scale_vw(scale_discrete):
    """What the colour and fill scales share."""

    def __init__(self, *, dark: bool = False, **kwargs: Any) -> None:
        accepted = ["dark", *(field.name for field in fields(self) if field.init)]
        with errors_from(type(self).__name__):
            errors.check_flag("dark", dark)
            for name in kwargs.keys() - accepted:
                hint = errors.suggestion(name, accepted)
                remedy = f"{hint}{'Use' if hint else 'use'} one of {errors.listing(accepted)}"
                raise errors.wrong(name, kwargs[name], f"there is no such parameter; {remedy}")
        defaults: dict[str, Any] = {"guide": "legend", "na_value": _MISSING}
        super().__init__(**defaults | kwargs)
        self.dark = dark
        self._warned = False

    def transform_df(self, df: pd.DataFrame) -> pd.DataFrame:
        # A stat would drop a column that varies within its groups before it came to `train`.
        for name in self.aesthetics:
            if name in df:
                self._check_discrete(df[name].dropna())
        return df

    def train(self, x: Any, drop: bool = False) -> None:
        self._check_discrete(x)
        super().train(x, drop)

    def _check_discrete(self, x: Any) -> None:
        if len(x) and pd.Series(x).dtype.kind in "iufmM":
            name = self.aesthetics[0]
            raise Refusal(
                f"{type(self).__name__}: {name} is mapped to numbers or times, and this scale is "
                f'for groups. Write aes({name}="factor(column)"), or use a continuous scale such '
                f"as scale_{name}_cmap()."
            )

    def reset(self) -> None:
        super().reset()
        self._warned = False

    def palette(self, n: int) -> list[str]:
        # plotnine asks once for each layer, and again for the legend.
        if n > len(_ON_LIGHT) and not self._warned:
            self._warned = True
            warnings.warn(
                f"{type(self).__name__}: there are {n} groups, and only the first six colours are "
                "sure to be distinct to colour-blind readers. Use facets, or merge some groups.",
                errors.DataWarning,
                stacklevel=2,
            )
        return _colors(n, self.dark)


class scale_color_vw(_scale_vw):
    """
    Colours for groups: dark enough to fade, and distinct to colour-blind readers.

    In order, they are blue, burnt orange, teal, plum, violet and olive. Further groups get
    further colours, with a warning that colour-blind readers may confuse those. The nth level
    gets the nth colour however many there are, so `limits` pins colours across plots.

    Parameters
    ----------
    dark : default False
        Lighter colours, for `theme_vw(dark=True)`.
    **kwargs
        Those of any discrete scale in plotnine, such as `name`, `labels`, `limits`, `breaks`,
        `guide` and `na_value`.
    """

    _aesthetics = ("color",)


scale_colour_vw = scale_color_vw


class scale_fill_vw(_scale_vw):
    """
    The colours of `scale_color_vw`, for `fill`.

    Parameters
    ----------
    dark : default False
        Lighter colours, for `theme_vw(dark=True)`.
    **kwargs
        Those of any discrete scale in plotnine, such as `name`, `labels`, `limits`, `breaks`,
        `guide` and `na_value`.
    """

    _aesthetics = ("fill",)
