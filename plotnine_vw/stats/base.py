"""What the four stats share: their parameters, and the hooks that the engine calls."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from plotnine.stats.stat import stat

from .. import _compat
from .._declare import STAT_AESTHETICS, blaming, check_keywords, defaults_of
from .._layer import Context, VwLayer
from ..core import errors
from ..core.certainty import SCOPES, Measure, Reading, measure_of
from ..core.seeds import root_seed
from ..core.settings import DEFAULTS, Settings
from ..core.validation import check_settings

if TYPE_CHECKING:
    from .sources import Record, Shared, Source

Columns = dict[str, Any]


class VwStat(stat):
    """
    A subclass has a signature, and turns one curve into columns.

    Columns that start with an underscore are for our geoms alone.
    """

    REQUIRED_AES = {"x", "y"}
    DEFAULT_AES = dict.fromkeys(STAT_AESTHETICS)
    DROPPED_AES: ClassVar[list[str]] = list(DEFAULT_AES)

    # Set when the layer is computed, for `tabulate` and for a caption.
    measure: Measure
    mapped: set[str]
    temporal: bool

    def __init_subclass__(cls) -> None:
        cls.DEFAULT_PARAMS = cls.DEFAULT_PARAMS | defaults_of(cls)

    def __init__(self, mapping: Any, data: Any, keywords: Mapping[str, Any]) -> None:
        super().__init__(mapping, data, **keywords)
        self.context = Context(type(self).__name__)
        self.records: list[Record] = []
        self.shared: Shared | None = None
        with blaming(self.context.name):
            self.settings = self.check(self.params)
            if (geom := _compat.geom_class(self.params["geom"])) is not None:
                accepted = _compat.accepted_by(type(self)) | _compat.accepted_by(geom)
                check_keywords(keywords, accepted, f"this stat or of {geom.__name__}")

    def __radd__(self, other: Any) -> Any:
        return VwLayer.adopt(super().__radd__(other), self)

    @classmethod
    def check(cls, params: Mapping[str, Any]) -> Settings:
        """Refuse wrong parameters, and return those of the fit."""
        settings = Settings(**{name: params[name] for name in DEFAULTS})
        check_settings(settings)
        errors.check_flag("fullrange", params["fullrange"])
        errors.check_flag("simultaneous", params["simultaneous"])
        errors.check_choice("normalize", params["normalize"], SCOPES)
        if isinstance(params["reference"], (list, set, dict, np.ndarray, pd.Series)):
            raise errors.wrong_type("reference", params["reference"], "use one group's label")
        if "certainty" in params and not _is_auto(params["certainty"]):
            measure_of(params["certainty"])
        cls.check_display(params)
        if settings.random_state is None:
            return settings
        # A generator is read once, from a copy, so that every save draws the same picture.
        return replace(settings, random_state=root_seed(deepcopy(settings.random_state)))

    @classmethod
    def check_display(cls, params: Mapping[str, Any]) -> None:
        """Refuse wrong values of the parameters that this stat adds."""
        errors.check_share("level", params["level"])

    @property
    def resampled(self) -> bool:
        """Whether the built table depends on draws."""
        return self.params.get("se", True) or "draw" in self.CREATES or self.measure.needs_draws

    def tabulate(self, reading: Reading) -> Columns:
        """One curve's columns. `ink` is on any scale; it is normalised later."""
        raise NotImplementedError

    def finish_table(self, table: pd.DataFrame, source: Source) -> pd.DataFrame:
        """Last changes to the whole layer's table."""
        return table

    def compute_layer(self, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
        from .engine import Engine

        with blaming(self.context.name):
            return Engine(self).table(data, layout)

    def finish_layer(self, data: pd.DataFrame) -> pd.DataFrame:
        if self.shared is not None:
            self.shared.curves.clear()
        return data

    def measure_for(self, data: pd.DataFrame) -> Measure:
        """What ink follows for these rows."""
        certainty = self.params.get("certainty", "ci")
        if _is_auto(certainty):
            certainty = "ci" if "draw" in data else "se" if "stderr" in data else "count"
        return measure_of(certainty)


def _is_auto(certainty: Any) -> bool:
    """The default, "count", gives way when the rows are results and have no count."""
    return isinstance(certainty, str) and certainty == "count"


def curve_columns(reading: Reading, interval: bool) -> Columns:
    """The columns that describe an estimate, and with `interval` its uncertainty."""
    curve = reading.curve
    found = {"x": curve.x, "y": curve.estimate, "count": curve.count}
    if interval:
        found |= dict(zip(("se", "ymin", "ymax"), (curve.se, *reading.interval), strict=True))
    return found


def shading_columns(reading: Reading, width: Any) -> Columns:
    """What a band or wash of this width needs besides its shape."""
    ink = reading.narrowness(width)
    return {"ink": ink, "_share": reading.share, "_flat": np.isinf(ink)}


def split_groups(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """Give stock geoms a group per line. A geom that can split them takes the old ones back."""
    numbers = table.groupby(["group", by], observed=True).ngroup() + 1
    return table.assign(_group=table["group"], group=numbers)
