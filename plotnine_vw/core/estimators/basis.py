"""A cubic B-spline basis and its roughness penalty."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline

from ..arrays import Floats
from ..spacing import blended_position
from ..table import Table

# The penalty grows with this power of the knots' spacing, so that the curve is
# stiff along a thin tail and supple where the rows are.
_STIFFENING = 1


class SplineBasis:
    """At most `size` cubic B-splines over the table's x, straight beyond it."""

    def __init__(self, table: Table, size: int) -> None:
        self.low, self.range = table.x[0], table.x[-1] - table.x[0]
        x = (table.x - self.low) / self.range
        closed = table.closed
        position = blended_position(table)
        places = np.linspace(0, 1, min(size, len(table) + 2) - 2)
        knots = np.interp(places, position, x)
        # A knot inside a wide gap moves to its nearer side.
        after = np.clip(np.searchsorted(position, places), 1, len(x) - 1)
        wide = (np.diff(table.x) > 1.001 * np.diff(closed))[after - 1]
        nearer = after - (places - position[after - 1] < position[after] - places)
        knots = np.unique(np.where(wide, x[nearer], knots))

        self.size = len(knots) + 2
        self._splines = BSpline(np.pad(knots, 3, mode="edge"), np.eye(self.size), 3)
        # Two Gauss points integrate the square of a linear second derivative exactly.
        widths = np.diff(knots)
        nodes = knots[:-1, None] + widths[:, None] * (0.5 + np.array([-0.5, 0.5]) / np.sqrt(3))
        spacing = np.diff(np.interp(knots, x, closed / closed[-1]))
        weights = np.repeat(widths * spacing**_STIFFENING, 2)
        curvature = self._splines(nodes.ravel(), nu=2)
        change = self._splines(nodes.ravel(), nu=3) * (closed[-1] / self.range)
        self._bending = curvature.T @ (curvature * weights[:, None])
        self._twisting = change.T @ (change * weights[:, None])

    def penalty(self, memory: float) -> Floats:
        """∫f″² + memory²·∫f‴². A bend tends to last for `memory`, as a share of x's range."""
        return self._bending + memory**2 * self._twisting

    def __call__(self, x: Floats) -> Floats:
        """The basis at `x`: (len(x), size)."""
        scaled = (x - self.low) / self.range
        inside = np.clip(scaled, 0, 1)
        values = self._splines(inside)
        beyond = np.flatnonzero(scaled != inside)
        if len(beyond):
            values[beyond] += (scaled - inside)[beyond, None] * self._splines(inside[beyond], nu=1)
        return values
