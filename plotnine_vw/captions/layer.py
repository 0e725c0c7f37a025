"""One layer of ours, with all that its sentences are made from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._plotnine.question import Question, bare
from .._plotnine.titles import LEGEND_AESTHETICS
from ..curves.record import Provenance
from ..stats.displays import levels_of
from ..stats.report import Report
from .words import listed, percent


@dataclass(frozen=True, eq=False)
class Described:
    """A layer that was built, and what its stat reported."""

    layer: Any
    report: Report
    frames: int | None  # if it is animated

    @property
    def question(self) -> Question:
        """What is shown in place of y."""
        return self.report.job.question

    @property
    def facts(self) -> Provenance:
        """Of its first curve."""
        return self.report.curves[0].curve.provenance

    @property
    def params(self) -> dict[str, Any]:
        """Those of its stat."""
        return self.layer.stat.params

    @property
    def context(self) -> Any:
        """What the layer knew before its scales."""
        return self.layer.stat.context

    def title(self, aesthetic: str) -> str:
        """The user's, or else the column's name."""
        name = self.context.titles.get(aesthetic) or self.layer.mapping.get(aesthetic, aesthetic)
        name = getattr(name, "start", None) or getattr(name, "after_stat", name)
        return bare(" ".join(str(name).split("\n")))

    @property
    def outcome(self) -> str:
        """The name of y, with the level whose share is fitted."""
        name, level = self.layer.mapping.get("y", "y"), self.context.level
        return f"{name} = {level}" if level else str(name)

    @cached_property
    def groups(self) -> str:
        """The variables that tell its curves apart, or nothing."""
        drawn = [one.group for one in self.report.curves]
        names = [name for name in LEGEND_AESTHETICS if name in drawn[0].labels] or ["group"]
        titles = [self.title(name) for name in names if name in self.layer.mapping]
        return listed(
            one for one in (*titles, *drawn[0].place) if one not in (self.title("x"), "q", "curve")
        )

    @property
    def is_on_log(self) -> bool:
        """Whether y's logarithm was fitted."""
        return self.report.job.is_fitted_on_log and not self.context.curves

    @property
    def is_ratio(self) -> bool:
        """Whether the layer itself has made a ratio."""
        return self.question.is_ratio or self.question.is_asked and self.report.job.logarithmic

    @property
    def levels(self) -> list[float]:
        """Of its intervals, the widest first."""
        return levels_of({"sd": None, **self.params})

    def interval(self, levels: list[float]) -> str:
        """Such as "95% pointwise interval"."""
        kind = "simultaneous" if self.params["simultaneous"] else "pointwise"
        return f"{listed(map(percent, levels[::-1]))} {kind} interval{'s' * (len(levels) > 1)}"
