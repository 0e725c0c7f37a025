"""What sentences are made from: one layer of ours, and the words for its columns and curves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._plotnine.hints import NAME
from .._plotnine.question import Question
from .._plotnine.titles import LEGEND_AESTHETICS, label_words
from ..arrays import Floats
from ..curves.record import Provenance, Record
from ..stats.displays import levels_of
from ..stats.report import Drawn, Report
from .ticks import Ticks, bare, without_unit
from .words import Glossary, listed, percent, within_sentence


class Request(NamedTuple):
    """What the user asked of a caption."""

    plain: bool
    labels: Mapping[str, str]
    unit: str
    at: Sequence[Any]
    frames: int | None  # if the plot is animated
    quoted: set[int]  # the places in `at` of the values that some curve has had
    columns: set[str]  # of the data and models that have been described


@dataclass(frozen=True, eq=False)
class Described:
    """A layer that was built, and what its stat reported."""

    layer: Any
    report: Report
    request: Request
    scales: Any  # the plot's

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

    @cached_property
    def curves(self) -> list[Record]:
        """In the data's units."""
        return [drawn.in_own_units() for drawn in self.report.curves]

    @cached_property
    def fitted_x(self) -> Floats:
        """The values of x in all its fits' rows, after the scale. Those of bins are only codes."""
        problems = (fit.problem for fit in self.report.fits if not fit.problem.discrete)
        return distinct(one.bins.x + one.sample.origin for one in problems)

    @cached_property
    def x_ticks(self) -> Ticks:
        """How the x axis prints its values."""
        values = np.concatenate([curve.positions for curve in self.curves])
        return Ticks(self.report.job.x_scale, self._with_own_unit("x"), values)

    @cached_property
    def y_ticks(self) -> Ticks:
        """The same for y. A label's unit is that of y itself, and a title's that of the result."""
        values = np.concatenate([curve.estimate for curve in self.curves])
        is_asked = self.question.is_asked
        title = self.context.titles.get("y", "") if is_asked else self._with_own_unit("y")
        return Ticks(self.report.curves[0].scales.y, " ".join(title.split()), values)

    def _with_own_unit(self, aesthetic: str) -> str:
        """The title, less any unit of a column that is only part of the mapping's code."""
        is_own = self.own_title(aesthetic) or self.code(aesthetic) in self.request.labels
        is_own = is_own or self.code(aesthetic) in self.request.columns
        return self.title(aesthetic) if is_own else self.noun(aesthetic)

    def slope_unit(self, x: str) -> str:
        """Such as "unit of age", for an x of this name."""
        job, ticks = self.report.job, self.x_ticks
        unit = self.question.slope_words(x, job.x_scale, job.temporal)[1]
        is_share = ticks.is_percent and ticks.factor == 100
        return unit.replace("unit of", "100 percentage points of") if is_share else unit

    @property
    def quantiles(self) -> list[float]:
        """Those that its curves are of."""
        return sorted(set(self.report.facts("quantile")))

    @property
    def is_mixed(self) -> bool:
        """Whether some of its curves are of quantiles, and some of means."""
        return 0 < len(self.report.facts("quantile")) < len(self.report.summaries)

    @cached_property
    def glossary(self) -> Glossary:
        """The words for its data's columns."""
        names = self.request.columns
        if self.context.curves:  # a model's outcome may be code
            names = names - {self.facts.y_name} | set(NAME.findall(self.facts.y_name))
        return Glossary({name: name for name in names} | dict(self.request.labels))

    def code(self, aesthetic: str) -> str:
        """What an aesthetic is mapped to, or nothing if that is no text."""
        name = self.layer.mapping.get(aesthetic)
        name = getattr(name, "start", None) or getattr(name, "after_stat", name)
        return name if isinstance(name, str) else ""

    def column(self, aesthetic: str) -> str:
        """The same in words."""
        return self.glossary.words(self.code(aesthetic))

    def own_title(self, aesthetic: str) -> str:
        """The user's title, unless the column has a label."""
        is_labelled = self.code(aesthetic) in self.request.labels
        return "" if is_labelled else within_sentence(self.context.titles.get(aesthetic, ""))

    def title(self, aesthetic: str) -> str:
        """That title, or else the column in words."""
        return self.own_title(aesthetic) or self.column(aesthetic) or aesthetic

    def noun(self, aesthetic: str) -> str:
        """The title without its unit."""
        return without_unit(self.title(aesthetic))

    def naming_x(self, place: str) -> str:
        """A place such as "at 2", for a reader who has yet to be told what x is."""
        return place if self.report.job.temporal else f"when {self.noun('x')} is {bare(place)}"

    def plural(self, code: str) -> str | None:
        """A column's label, if that can be counted, as "patients" can."""
        label = self.request.labels.get(code, "")
        return label if label.endswith(("s", "men", "people", "children", "mice")) else None

    @property
    def units_code(self) -> str:
        """The column of the subjects or clusters. A panel's may be that of its first effect."""
        effects = sum(self.report.facts("absorbed"), ())
        return self.code("subject") or self.code("cluster") or next(iter(effects), "")

    def variables(self, field: str) -> str:
        """The columns in the fits' "controls" or "absorbed"."""
        terms = sum(self.report.facts(field), ())
        differ = len({frozenset(getattr(one, field)) for one in self.report.summaries}) > 1
        names = listed(name for term in terms for name in self.glossary.variables(term))
        return names + " in some fits" * (differ and bool(self.context.curves))

    @property
    def held_cycles(self) -> str:
        """Those that are held fixed, if "seasons" would not say which."""
        return listed(sum(self.report.facts("held_cycles"), ()))

    @property
    def outcome(self) -> str:
        """The name of y, with the level whose share is fitted."""
        name, level = self.column("y") or "y", self.context.level
        return f"{name} “{level}”" if level and level != name else name

    @property
    def treatment(self) -> str:
        """What `effect_of` compares."""
        found = self.report.facts("treatment")[0]
        return found._replace(name=self.glossary.words(found.name)).words

    @cached_property
    def _labels(self) -> pd.DataFrame:
        """A row for each curve, and by its title a column for whatever tells the curves apart."""
        groups, found = [drawn.group for drawn in self.report.curves], {}
        for key in groups[0].labels:
            values, scale = pd.Series([one.labels[key] for one in groups]), None
            if key in LEGEND_AESTHETICS and (scale := deepcopy(self.scales.get_scales(key))):
                scale.train(self.report.job.data[key])
            name = key if key == "q" else self.title(key if key in LEGEND_AESTHETICS else "group")
            found[name] = label_words(values, scale)
        for key in groups[0].place:
            values = pd.Series([one.place[key] for one in groups])
            found[self.glossary.words(key)] = label_words(values, None)
        table = pd.DataFrame(found, range(len(groups)))
        is_told = (table.nunique() > 1) | (self.question.reference is not None)
        return table.loc[:, is_told & ~table.T.duplicated()]

    @property
    def groups(self) -> list[str]:
        """The variables that tell its curves apart."""
        return [name for name in self._labels if name not in (self.title("x"), "q", "curve")]

    def name_of(self, drawn: Drawn) -> str:
        """A curve's labels. One that is only a number or a code follows its variable's name."""
        row = self._labels.iloc[[id(one) for one in self.report.curves].index(id(drawn))]
        return ", ".join(self._label(str(name), text) for name, text in row.items())

    def _label(self, name: str, text: str) -> str:
        if name == "q" and self.request.plain:
            return f"the level that {percent(float(text))} fall below"
        is_code = len(text) < 3 or not text[0].isalpha() or text in ("True", "False")
        return f"the {text} quantile" if name == "q" else f"{name} {text}" if is_code else text

    @property
    def is_on_log(self) -> bool:
        """Whether y's logarithm was fitted."""
        return self.report.job.is_fitted_on_log and not self.context.curves

    @property
    def is_transformed(self) -> bool:
        """Whether y was fitted after a scale that bends it, so that the curve is not its mean."""
        return self.report.job.y_bounds is not None and not self.context.curves

    @property
    def subpopulation(self) -> str:
        """What the rows have in common, if the mapping of y leaves the others out."""
        return self.glossary.condition(self.code("y"))

    @property
    def is_ratio(self) -> bool:
        """Whether the layer itself has made a ratio."""
        return self.question.is_ratio or self.question.is_asked and self.report.job.logarithmic

    @property
    def levels(self) -> list[float]:
        """Of its intervals, the widest first."""
        return levels_of({"sd": None, **self.params})

    @property
    def short_interval(self) -> str:
        """What comes before a pair of limits, such as "95% CI"."""
        if self.request.plain:
            return f"{percent(self.levels[0])} lie from" if self.facts.is_prediction else "probably"
        return self.interval(self.levels[:1]).replace("confidence interval", "CI")

    def interval(self, levels: list[float]) -> str:
        """Such as "95% confidence interval". Draws that were given may be a posterior's."""
        is_own = self.report.facts("n_rows") or self.report.facts("draws_from")
        kind = "confidence " if is_own or not self.facts.joint else ""
        kind = "prediction " if self.facts.is_prediction else kind
        kind = "simultaneous " * self.params["simultaneous"] + kind
        return f"{listed(map(percent, levels[::-1]))} {kind}interval{'s' * (len(levels) > 1)}"


def distinct(parts: Iterable[Floats]) -> Floats:
    """The values in any of them, in rising order, apart from rounding."""
    return np.unique(np.concatenate([[], *parts]).round(9))
