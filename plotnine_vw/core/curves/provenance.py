"""Where a curve came from, and so what may be asked of it."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..summary import Summary
from .pairing import FittedRows

_NOT_STORED = ("summaries", "rounding", "rows")


class Provenance(NamedTuple):
    """The plain values among these are stored with a curve."""

    joint: bool = True  # its draws say how points move together; standard errors do not
    counted: bool = True  # its `count` is of observations
    summaries: tuple[Summary, ...] = ()
    discrete: bool = False  # x stands for levels
    cutoffs: tuple[float, ...] = ()  # the positions at which it may jump, in rising order
    period: float | None = None  # after which it repeats
    derived: bool = False  # it is a function of what the summaries describe
    # The names of its variables, for titles, and of the one that tells it from its siblings.
    x_name: str = "x"
    y_name: str = "y"
    by_name: str | None = None
    rounding: float = 1e-13  # of its values, as a share of them
    rows: tuple[FittedRows, ...] = ()

    def combined(self, other: Provenance) -> Provenance:
        """That of a curve made from two."""
        return self._replace(
            joint=self.joint and other.joint,
            counted=self.counted and other.counted,
            summaries=self.summaries + other.summaries,
            rounding=max(self.rounding, other.rounding),
            rows=self.rows + other.rows,
            period=self.period if self.period == other.period else None,
            cutoffs=tuple(sorted({*self.cutoffs, *other.cutoffs})),
        )

    def stored(self) -> dict[str, Any]:
        """The fields to pickle."""
        return {name: value for name, value in self._asdict().items() if name not in _NOT_STORED}
