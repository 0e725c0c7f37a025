"""What a source of curves is given, and what it must provide."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from ..core.arrays import Floats
from ..core.curve import Curve
from ..core.errors import DataError
from ..core.problem import Problem
from ..core.settings import Settings
from .groups import Group


@dataclass(frozen=True)
class Record:
    """What was done for one group, for a caption."""

    phrase: str
    chosen: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Shared:
    """What the layers of one build have in common, so that draws are made once."""

    fresh_seed: int
    curves: dict[Any, list[tuple[Problem, Curve, Record]]] = field(default_factory=dict)
    values: int = 0


@dataclass(frozen=True)
class Job:
    """A layer's rows and parameters."""

    data: pd.DataFrame
    settings: Settings
    discrete: bool
    sign: int  # -1 if the y scale has turned y upside down
    root_seed: int
    shared: Shared
    namespace: Mapping[str, Any]
    warn: Callable[[Group, str], None]
    records: list[Record]


class Source(Protocol):
    """Curves for one panel at a time. Any method may raise DataError for its group."""

    def start(self, groups: list[Group], limits: tuple[float, float] | None) -> None:
        """Begin a panel. Curves span `limits` if given, or else their own rows."""

    def add(self, group: Group) -> None:
        """Take in a group. All are added before any curve is asked for."""

    def grid(self, group: Group, other: Group | None = None) -> Floats:
        """Where the group's curve is defined, along with another's."""

    def curve(self, group: Group, grid: Floats) -> Curve:
        """The group's curve."""


def overlap(grid: Floats) -> Floats:
    """A grid that two groups share, unless it is empty."""
    if not len(grid):
        raise DataError("its x values do not overlap with the reference's")
    return grid
