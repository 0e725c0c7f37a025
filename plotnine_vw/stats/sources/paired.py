"""
The gap between two groups that share their clusters, fitted as the effect of being in one of them.

Each group's own curve is smoothed by its own noise. Noise that the groups share cancels in their
gap, which can then show detail that neither curve does. And in one mixed model, a subject's rows in
one group make up for those that it lacks in the other.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.controls import Population
from ...data.sample import Sample
from ...smoothers.methods import method_name, method_of
from ...smoothers.specification import is_series
from .fitted import FittedGroup


def paired_gap(own: FittedGroup, base: FittedGroup, by_x: bool) -> FittedGroup | None:
    """
    The first less the second; or None if they are not paired, or one fit would gain nothing.

    If they are paired `by_x`, each value of x is a step of a series, or else a cluster.
    """
    settings, source = own.fit.settings, own.source
    if not method_of(settings).is_regression or not settings.same_as(base.fit.settings):
        return None
    if settings.argument("monotone"):  # which is said of each curve, and not of their gap
        return None
    is_smooth = method_name(settings) in ("spline", "quantile") and not (
        own.discrete or settings.formula
    )
    rows = source.rows.take(np.concatenate([own.group.rows, base.group.rows]))
    is_own = np.arange(len(rows)) < len(own.group.rows)
    if rows.treatment is not None or rows.absorbed:
        return None
    if by_x:
        # Subjects who were all seen at a few visits cannot be told by their x.
        if "cluster" in rows.columns or len(own.fit.problem.bins) < len(own.group.rows) / 5:
            return None
        if not is_series(own.fit.problem, settings):
            rows = rows.with_column("cluster", pd.util.hash_array(rows.x))
    elif not (is_smooth or "subject" in rows.columns) or not _share_clusters(rows, is_own):
        return None
    lows, highs = zip(*(one.fit.problem.sample.span for one in (own, base)), strict=True)
    rows, population = _with_own_controls(replace(rows, treatment=1.0 * is_own), source.population)
    fit = source.prepared(rows, own.group, settings, own.discrete, population)
    # What the groups share stays in the residuals, so their order tells nothing.
    fit = replace(fit, facts={**fit.facts, "is_paired": True}, order=fit.order[:0])
    limits = own.limits or (rows.origin + max(lows), rows.origin + min(highs))
    fit = source.job.cache.fit_like(fit)
    return own._replace(fit=fit, limits=None if own.discrete else limits, quantiles=())


def _share_clusters(rows: Sample, is_own: Floats) -> bool:
    """Whether most of either group's rows are in clusters that the other has too."""
    if (keys := rows.columns.get("cluster")) is None:
        return False
    ours, theirs = pd.Series(keys[is_own]), pd.Series(keys[~is_own])
    return max(ours.isin(theirs).mean(), theirs.isin(ours).mean()) >= 0.5


def _with_own_controls(
    rows: Sample, population: Population | None
) -> tuple[Sample, Population | None]:
    """Each control gets a second coefficient in one group, which is 0 at the layer's average."""
    if population is None:
        return rows, None
    own, every, treatment = rows.controls, population.rows.controls, rows.treatment
    assert own is not None and every is not None and treatment is not None
    extra = (own - np.average(every, 0, population.weight)) * (treatment[:, None] - 0.5)
    layer = replace(population.rows, controls=np.hstack([every, 0 * every]))
    population = population._replace(names=[*population.names] * 2, rows=layer)
    return replace(rows, controls=np.hstack([own, extra])), population
