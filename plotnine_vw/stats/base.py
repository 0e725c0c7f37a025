"""What the stats share: their parameters, and the hooks that the engine calls."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy, deepcopy
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from plotnine.stats.stat import stat

from .._plotnine import compat, hidden
from .._plotnine.arguments import STAT_AESTHETICS, check_keywords, defaults_of, errors_from
from ..ink.certainty import Measure, Shown, measure_of
from ..options.errors import Warn
from ..options.parameters import check_each
from ..options.settings import PARAMETERS, Settings

if TYPE_CHECKING:
    from .._plotnine.layer import Context
    from ..curves.record import Record

Columns = dict[str, Any]


class VwStat(stat):
    """A subclass names its keywords, and turns one curve into columns. It keeps no results."""

    REQUIRED_AES = {"x", "y"}
    DEFAULT_AES = dict.fromkeys(STAT_AESTHETICS)
    DROPPED_AES: ClassVar[list[str]] = list(DEFAULT_AES)
    KEYWORDS: ClassVar[type]

    def __init_subclass__(cls) -> None:
        cls.DEFAULT_PARAMS = cls.DEFAULT_PARAMS | defaults_of(cls)

    def __init__(self, mapping: Any, data: Any, keywords: Mapping[str, Any]) -> None:
        from .._plotnine.curve_data import as_frame
        from .._plotnine.layer import Context

        with errors_from(type(self).__name__):
            mapping, data = as_frame(mapping, data)
        super().__init__(mapping, data, **keywords)
        self.given = frozenset(keywords)
        self.context = Context(type(self).__name__)
        with errors_from(self.context.name):
            self.settings = self.check(keywords)
            if (geom := compat.class_of("geom", self.params["geom"])) is not None:
                accepted = compat.accepted_by(type(self)) | compat.accepted_by(geom)
                check_keywords(keywords, accepted, f"this stat or of {geom.__name__}")

    def __radd__(self, other: Any) -> Any:
        from .._plotnine.layer import VwLayer

        return VwLayer.adopt(super().__radd__(other), self)

    def in_context(self, context: Context) -> VwStat:
        """A copy that knows its layer."""
        placed = copy(self)
        placed.context = context
        return placed

    @classmethod
    def check(cls, keywords: Mapping[str, Any]) -> Settings:
        """Refuse wrong keywords, and return the parameters of the fit."""
        from ..inference.multipliers import root_seed
        from ..validation import checked_settings

        settings = checked_settings(keywords)
        check_each(cls.KEYWORDS, {k: v for k, v in keywords.items() if k not in PARAMETERS})
        if settings.random_state is None or "random_state" not in keywords:
            return settings
        # A generator is read once, from a copy, so that every save draws the same picture.
        return settings.replace(random_state=root_seed(deepcopy(settings.random_state)))

    def check_curve(self, curve: Record, warn: Warn) -> None:
        """Refuse or warn of parameters that do not suit this curve."""

    def measure_for(self, curve: Record) -> Measure:
        """What ink follows on this curve."""
        certainty = self.params.get("certainty", "ci")
        if certainty == "count" and not curve.provenance.counted:
            certainty = "ci" if curve.provenance.joint else "se"
        return measure_of(certainty)

    def tabulate(self, shown: Shown) -> Columns:
        """One curve's columns. `ink` is on any scale; it is normalised later."""
        raise NotImplementedError

    def finish_table(self, table: pd.DataFrame, draw_labels: pd.Index | None) -> pd.DataFrame:
        """The layer's table with any last changes. Given draws have the user's labels."""
        return table


def split_groups(table: pd.DataFrame, by: str, kept_as: str = hidden.GROUP) -> pd.DataFrame:
    """The table with a group per line, for stock geoms. Ours take the old groups back."""
    numbers = table.groupby(["group", by], observed=True).ngroup() + 1
    return table.assign(**{kept_as: table["group"]}, group=numbers)
