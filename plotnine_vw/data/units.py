"""Each row's cluster, as `subject`, `strata` or `absorb` imply it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, Keys, Mask
from ..options.errors import ArgumentError
from ..options.limits import UNIT_LIMIT
from .columns import nested_keys
from .sample import Sample, SurveyDesign

# With fewer clusters, a band's width is a rough estimate. It is a common rule of thumb.
FEW_CLUSTERS = 10


def with_units(rows: Sample, everyone: Sample, may_guess: bool) -> Sample:
    """
    A whole layer's complete rows, with their clusters. `everyone` has labels, if no more.

    If it `may_guess`, a panel's are the levels of its first absorbed factor.
    """
    if "subject" in rows.columns:
        _check_subjects(rows)
        rows = rows.with_column("cluster", rows.columns.get("cluster", rows.columns["subject"]))
    if may_guess and _is_panel(rows):
        everyone = rows = rows.with_column("cluster", rows.absorbed[0])
    return _with_survey(rows, everyone) if "strata" in rows.columns else rows


def _is_panel(rows: Sample) -> bool:
    is_told = not {"cluster", "event", "time"}.isdisjoint(rows.columns)
    if is_told or not rows.absorbed or (rows.has_dates and pd.Index(rows.whole_x).is_unique):
        return False
    keys = rows.absorbed[0]
    return any(len(pd.unique(some)) >= FEW_CLUSTERS for some in (keys[:10_000], keys))


def check_time_is_left(rows: Sample) -> None:
    """Refuse a series whose steps are absorbed, as it would pass for independent rows."""
    if (time := rows.columns.get("time")) is None:
        return
    if any(not straying(pd.factorize(keys)[0], time).any() for keys in rows.absorbed):
        raise ArgumentError(
            "absorb gives each time an effect of its own, which leaves no series for time to "
            "describe. Remove time and any correlation, and give the panel's units as cluster."
        )


def start_together(x: Floats, unit: Ints) -> bool:
    """
    Whether units have a common start, as a trial's patients do.

    Three quarters must have started before all but 2% of the later visits. Empirical.
    """
    first = pd.Series(x).groupby(unit).transform("min").to_numpy()
    is_later = x > first
    return bool(np.sum(x[is_later] <= np.quantile(first[~is_later], 0.75)) < 0.02 * is_later.sum())


def straying(number: Ints, keys: Keys) -> Mask:
    """Which rows' keys differ from that of the last row with their number."""
    theirs = np.empty(number.max(initial=0) + 1, keys.dtype)
    theirs[number] = keys
    return theirs[number] != keys


def _check_subjects(rows: Sample) -> None:
    subject = pd.factorize(rows.columns["subject"])[0]
    if len(rows) == subject.max(initial=-2) + 1:
        raise ArgumentError(
            "every subject has just one row, so nothing is measured repeatedly. Remove subject; or "
            "if the visits are in separate columns, give each its own row with DataFrame.melt."
        )
    for name in (name for name in ("cluster", "strata") if name in rows.columns):
        if count := len(np.unique(subject[straying(subject, rows.columns[name])])):
            raise ArgumentError(
                f"{count:,} subject(s) have rows under more than one label of {name}, which must "
                "hold whole subjects. If subjects are numbered anew under each, join the two "
                "labels into one column for subject. A clustering across subjects is cluster2."
            )


def _unit_keys(rows: Sample) -> Keys:
    """Each row's unit within its stratum."""
    units = rows.columns.get("cluster", rows.columns.get("subject"))
    units = pd.util.hash_array(rows.ids) if units is None else units
    return nested_keys(rows.columns["strata"], units)


def _with_survey(rows: Sample, everyone: Sample) -> Sample:
    if not len(rows):
        return rows
    own = _unit_keys(rows)
    unit, keys = pd.factorize(own if everyone is rows else np.append(own, _unit_keys(everyone)))
    labels = np.empty(len(keys), np.uint64)
    labels[unit[: len(rows)]] = rows.columns["strata"]
    labels[unit[-len(everyone) :]] = everyone.columns["strata"]
    known = np.argsort(keys)
    stratum = pd.factorize(labels[known], sort=True)[0]
    n_strata = stratum.max() + 1
    merged, stratum = _merged(stratum)
    # A merged unit takes the key of its first.
    first, size = np.unique(merged, return_index=True, return_counts=True)[1:]
    share, order = size / np.bincount(stratum)[stratum[first]], np.argsort(first)
    if len(first) < len(known):
        keys[known] = keys[known[first]][merged]
        own = keys[unit[: len(rows)]]
    has_clusters = "cluster" in rows.columns
    first = first[order]
    design = SurveyDesign(keys[known[first]], stratum[first], share[order], n_strata, has_clusters)
    return replace(rows.with_column("cluster", own), survey=design)


def _merged(stratum: Ints) -> tuple[Ints, Ints]:
    """
    For units in a random order, a new unit and stratum each, of which there are not too many.

    Units are merged within their stratum. If strata are too many, those of one size are combined
    unit by unit (Rust and Kalton 1987). Neither changes the variance that is estimated.
    """
    if len(stratum) <= UNIT_LIMIT:
        return np.arange(len(stratum)), stratum
    rank, size = pd.Series(stratum).groupby(stratum).cumcount().to_numpy(), np.bincount(stratum)
    if len(size) > (most := UNIT_LIMIT // 2):
        each = max(most // len(np.unique(size)), 1)
        stratum = pd.factorize(size * each + np.arange(len(size)) % each)[0][stratum]
    slots = max(UNIT_LIMIT // (stratum.max() + 1), 2)
    return pd.factorize(stratum * slots + rank % slots)[0], stratum
