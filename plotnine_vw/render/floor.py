"""Bars that stand on a panel's floor, whatever its y axis is."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Bbox

from .colors import Array


class Floor(PolyCollection):
    """Their places are in the data's coordinates, and their heights in the panel's."""

    def __init__(self, axes: Any, along: Array, heights: Array, flip: bool, **style: Any) -> None:
        """`along` and `heights` have each bar's two ends."""
        corners = np.stack([along[:, [0, 1, 1, 0]], heights[:, [0, 0, 1, 1]]], axis=-1)
        transform = axes.get_yaxis_transform() if flip else axes.get_xaxis_transform()
        super().__init__(list(corners[..., ::-1] if flip else corners), linewidths=0, **style)
        self.set(transform=transform, in_layout=False)
        self._top = (heights.max(), 1) if flip else (1, heights.max())

    def get_window_extent(self, renderer: Any = None) -> Any:
        """The strip of the panel that they are in."""
        return Bbox([(0, 0), self._top]).transformed(self.axes.transAxes)  # type: ignore[union-attr]
