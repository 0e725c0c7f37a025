"""What the engine needs of a stat."""

from __future__ import annotations

from typing import Any, Protocol

import pandas as pd

from ..._plotnine.layer import Context
from ...curves.record import Record
from ...ink.certainty import Measure, Shown
from ...options.errors import Warn
from ...options.settings import Settings
from ..sources.job import Source

Columns = dict[str, Any]


class Display(Protocol):
    """A stat's parameters, and its way of turning curves into a table. `VwStat` has the details."""

    params: dict[str, Any]
    settings: Settings
    context: Context
    environment: Any  # the names in scope where the plot was made

    def check_curve(self, curve: Record, warn: Warn) -> None: ...

    def measure_for(self, curve: Record) -> Measure: ...

    def tabulate(self, shown: Shown) -> Columns: ...

    def finish_table(self, table: pd.DataFrame, source: Source) -> pd.DataFrame: ...
