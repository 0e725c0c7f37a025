"""When a fit must see y in the data's own units, whatever the y scale would make of it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from ..arrays import Floats
from ..options.settings import Settings
from ..smoothers.specification import FAMILY_OF_COUNTS, given_family, kind_of
from .question import Question


def kind_of_mean(y: Floats, aesthetics: Collection[str], settings: Settings) -> str:
    """What the fit will make of y in its own units: a "risk", "rate", "hazard" or "mean"."""
    is_binary = bool(np.isin(y[np.isfinite(y)], [0, 1]).all() and (y == 0).any())
    return kind_of(
        settings, aesthetics, is_binary and FAMILY_OF_COUNTS.keys().isdisjoint(aesthetics)
    )


def needs_own_units(
    scale: Any, y: Floats, question: Question, aesthetics: Collection[str], settings: Settings
) -> bool:
    """It does for a ratio; and for a family, whose link would be applied on top of the scale."""
    if question.is_ratio:
        return True
    if getattr(scale, "is_linear_scale", True) or not scale.domain_is_numerical:
        return False
    return has_family(y, aesthetics, settings)


def has_family(y: Floats, aesthetics: Collection[str], settings: Settings) -> bool:
    """Whether y is fitted through a link, as a risk or a rate is."""
    if not {"draw", "stderr"}.isdisjoint(aesthetics):
        return False
    is_given = given_family(settings) not in (None, "gaussian")
    return is_given or kind_of_mean(y, aesthetics, settings) in ("risk", "rate")
