"""Ratios, which are differences of logarithms until the last step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..options.errors import no_odds, no_ratio, wrong
from .arithmetic import combine
from .record import Provenance, Record, exponential, logarithm


def comparison_for(curve: Record, compare: str | None) -> str:
    """What `compare` means for this curve. One ratio is set against another by dividing."""
    if curve.provenance.is_ratio and compare == "difference":
        remedy = "the curve is a ratio, so it is compared by dividing; remove compare"
        raise wrong("compare", compare, remedy)
    return compare or ("ratio" if curve.provenance.is_ratio else "difference")


def logged(curve: Record, compare: str) -> Record:
    """The curve on the scale whose differences are the logarithms of these ratios."""
    facts = curve.provenance
    if compare == "odds_ratio" and facts.kind != "odds":
        if "logit" not in curve.views:
            raise no_odds()
        found, facts = curve.views["logit"](), facts._replace(kind="odds")
    elif "log" in curve.views:
        found = curve.views["log"]()
    elif (curve.estimate < 0).any():
        raise no_ratio(np.nanmin(curve.estimate))
    else:
        found = combine(logarithm, curve)
    reader = found.reader and replace(found.reader, count=curve.any_reader.count)
    facts = facts._replace(is_ratio=False)
    return replace(found, count=curve.count, provenance=facts, reader=reader, test=curve.test)


def as_ratio(log_ratio: Record) -> Record:
    """Its limits are those of its logarithm."""
    found = combine(exponential, log_ratio).marked(is_ratio=True)
    return replace(found, bounds=(0, np.inf), views={"log": lambda: log_ratio}, test=log_ratio.test)


def ratio_words(kind: str) -> str:
    """Such as "hazard ratio"."""
    return f"ratio of {kind}s" if kind in ("mean", "quantile") else f"{kind} ratio"


def titled(ratio: Record) -> Record:
    """The curve with its y named for the kind of ratio that it is."""
    return ratio.marked(y_name=ratio_words(ratio.provenance.kind).capitalize())


def contrast_title(facts: Provenance) -> str | None:
    """That of a fitted hazard ratio, or of a treatment's effect."""
    treatment = facts.summaries[0].treatment
    ratio = ratio_words(facts.kind).capitalize() if facts.is_ratio else None
    return treatment.title(facts.y_name, ratio) if treatment else ratio
