"""Users' columns as plain arrays, read in one way for `fit_curve` and for the stats."""

import datetime
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Annotated, Any, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Keys, Mask
from ..options.errors import ArgumentError, ArgumentTypeError, Warn, listing
from ..options.limits import MAX_LEVELS
from ..options.parameters import Column, declared
from .dtypes import as_series, is_narrow, plain
from .hints import is_missing_word, text_advice, warn_of_labels

# Up to this many repeated labels are taken as levels, even if they spell numbers.
_FEW_LEVELS = 12
_CLOCKS = {"M": "dates", "m": "time spans"}
# The columns that say which units were sampled. Rows that have any of them are no series.
UNITS = ("cluster", "subject", "strata")


def is_numeric(series: pd.Series) -> bool:
    """Whether the values are real numbers or booleans."""
    return series.dtype.kind in "biuf"


def as_floats(name: str, values: Any) -> Floats:
    """Numbers as doubles, with NaN for what is missing."""
    series = as_series(name, values)
    if series.dtype == np.float64:
        return series.to_numpy()
    if not is_numeric(series):
        advice = text_advice(name, series.dropna().unique()[:200])
        raise ArgumentTypeError(advice or f"{name} must be numbers, but it is {series.dtype}.")
    return series.to_numpy(dtype=float, na_value=np.nan)


def read_x(values: Any, parameters: Iterable[Any]) -> pd.Series:
    """
    x, ready to be compared with these parameters, each a value of it or several.

    A row that holds such a value rounded to single precision is set to the value itself.
    """
    x = as_series("x", values)
    if x.dtype.kind != "f" or isinstance(values, (list, tuple)):
        return x
    stored = as_series("x", values, exact=True)
    narrow = np.float16 if getattr(stored.dtype, "itemsize", 8) == 2 else np.float32
    lists = (one if pd.api.types.is_list_like(one) else [one] for one in parameters)
    for value in (float(one) for one in chain.from_iterable(lists) if isinstance(one, Real)):
        with np.errstate(all="ignore"):
            single = float(narrow(value))
        # Doubles may have been singles once. But they hold a round binary number in its own right.
        if is_narrow(stored) or single * 256 % 1:
            x = x.mask(stored.to_numpy(float, na_value=np.nan) == single, value)
    return x


def check_levels(labels: Any, rows: int, categorical: bool) -> None:
    """Refuse a discrete x that is too long, or is really text for numbers or dates."""
    doubtful = not categorical and (len(labels) > _FEW_LEVELS or rows < 2 * len(labels))
    advice = text_advice("x", labels) if doubtful else None
    if len(labels) > MAX_LEVELS:
        raise ArgumentError(
            f"x is discrete with {len(labels):,} levels, and the limit is {MAX_LEVELS:,}. "
            + (advice or "Convert it to numbers, or merge levels.")
        )
    if advice:
        raise ArgumentError(f"{advice} If they really are levels, make it a pd.Categorical.")


def check_control(name: str, column: pd.Series, warn: Warn) -> None:
    """Refuse a control that would become dummies, if it is really text for numbers or dates."""
    if column.dtype.kind in "biufmM":
        return
    labels, name = column.dropna().unique(), f"the control {name!r}"
    some = labels[:200]
    is_codes = all(re.fullmatch(r"-?\d+(\.0)?", str(label)) for label in some)
    repeats, has_gaps = len(column) >= 2 * len(labels), any(map(is_missing_word, some))
    doubtful = len(labels) > _FEW_LEVELS or not repeats or has_gaps
    if doubtful and (advice := text_advice(name, labels)):
        if column.dtype != "category" and not (is_codes and repeats):
            raise ArgumentError(f"{advice} If they really are levels, make it a pd.Categorical.")
        if column.dtype != "category" or not is_codes:
            warn(f"{advice} As it is, each value gets a dummy")
    warn_of_labels(name, column, warn)


def levels_of(series: pd.Series) -> list[Any]:
    """The values in use, in the order of the categories or else sorted."""
    return list(pd.factorize(series, sort=True)[1])


def check_two_levels(labels: Any) -> None:
    """Refuse a discrete y that is not an either-or outcome."""
    if len(labels) != 2:
        raise ArgumentError(
            text_advice("y", labels)
            or f"y is discrete with {len(labels)} level(s) ({listing(list(labels[:4]))}), "
            "but only an outcome with two levels can be smoothed. Use numbers, "
            f"or a comparison such as y == {labels[0]!r}."
        )


def outcomes_of(y: pd.Series) -> list[Any] | None:
    """The two levels of an either-or y, of which the second counts as 1. None for any other y."""
    if y.dtype.kind in "iufcmM" or y.isna().all():
        return None
    if y.dtype.kind == "b":
        return [False, True]
    two_categories = isinstance(y.dtype, pd.CategoricalDtype) and len(y.cat.categories) == 2
    outcomes = list(y.cat.categories) if two_categories else levels_of(y)
    check_two_levels(outcomes)
    return outcomes


def as_outcome(y: pd.Series, outcomes: list[Any] | None) -> Floats:
    """y as doubles. Times are in days, as on a plot's axis."""
    if y.dtype.kind == "M":
        y = y - pd.Timestamp("1970-01-01", tz=None if y.dt.tz is None else "UTC")
    if y.dtype.kind == "m":
        y = y / pd.Timedelta(days=1)
    if outcomes is None or y.dtype.kind == "b":
        return as_floats("y", y)
    return np.where(y.isna(), np.nan, y.isin(outcomes[1:]))


def as_weights(name: str, values: pd.Series, warn: Warn | None = None) -> Floats:
    """Weights or counts, which may be zero or missing but not negative."""
    weight = as_floats(name, values)
    if (weight < 0).any():
        raise ArgumentError(
            f"{name} has negative values, such as {np.nanmin(weight):g}. "
            "Use values of 0 or more; a row with 0 is left out."
        )
    return weight


def as_events(name: str, values: pd.Series, warn: Warn) -> Floats:
    """1 for an event and 0 for a censored time. Any other coding could be read both ways."""
    values = as_series(name, values)
    if values.dtype == "category":
        values = as_series(name, values.astype(object).infer_objects())
    if is_numeric(values):
        event = as_floats(name, values)
        if ((event == 0) | (event == 1) | np.isnan(event)).all():
            return event
    found = [one.item() if isinstance(one, np.generic) else one for one in levels_of(values)]
    found = [int(one) if isinstance(one, float) and one.is_integer() else one for one in found]
    remedy = "Compare it with whichever means the event, as in status == <that value>"
    raise ArgumentError(
        f"{name} must be 1 where the event happened and 0 where follow-up was censored, but it "
        f"has the values {listing(found[:6])}{', …' * (len(found) > 6)}. "
        + (
            f"{remedy}."
            if len(found) <= _FEW_LEVELS
            else "If those are the times, they belong in y."
        )
    )


def as_times(name: str, values: pd.Series, warn: Warn) -> NDArray[Any]:
    """Dates as microseconds in UTC, time spans as days, and numbers as they are."""
    values = as_series(name, values)
    if values.dtype.kind == "M":
        return (values.dt.tz_convert(None) if values.dt.tz else values).to_numpy("M8[us]")
    if np.isinf(
        numbers := as_outcome(values, None) if values.dtype.kind == "m" else as_floats(name, values)
    ).any():
        raise ArgumentError(f"{name} has infinite values. Leave those rows out.")
    return numbers


def as_entries(name: str, values: pd.Series, warn: Warn) -> Floats:
    """Times in the units of a y of their kind."""
    values = as_series(name, values)
    return as_outcome(values, None) if values.dtype.kind in "mM" else as_floats(name, values)


def check_clocks(y: pd.Series, entry: pd.Series | None) -> None:
    """Refuse an `entry` that is another kind of time than y."""
    if entry is None or entry.isna().all():
        return
    kinds = [_CLOCKS.get(plain("entry", one).dtype.kind, "numbers") for one in (entry, y)]
    if kinds[0] != kinds[1]:
        raise ArgumentError(
            f"entry is {kinds[0]}, but y is {kinds[1]}. Give both on one clock, such as the ages "
            "or the dates at entry and at exit."
        )


def index_times(index: pd.Index, columns: Collection[str], has_effects: bool) -> pd.Series | None:
    """A frame's dates, if they are to serve as the `time` that these columns lack."""
    if not isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)) or index.hasnans:
        return None
    is_settled = not {"time", *UNITS, "event", "draw", "stderr"}.isdisjoint(columns)
    is_panel = has_effects and index.has_duplicates
    return None if is_settled or is_panel else as_series("time", index)


def as_clusters(name: str, values: pd.Series, warn: Warn) -> Keys:
    """Labels as their hashes."""
    warn_of_labels(name, values, warn)
    return cluster_keys(values)


def from_origin(name: str, values: pd.Series) -> tuple[Floats, float]:
    """Doubles and their origin, which is not 0 if it would swamp their spread."""
    if values.dtype.kind in "iu" and values.notna().any() and abs(int(values.min())) > 2**50:
        low = int(values.min())
        if int(values.max()) - low < 2**62:
            return as_floats(name, values - low), low
    return as_floats(name, values), 0


class _PositionalColumns(TypedDict, total=False):
    weight: Annotated[
        Any,
        Column(
            "Precisions or sampling weights. Only their ratios matter, and 0 leaves a row out.",
            as_weights,
        ),
    ]
    cluster: Annotated[
        Any,
        Column(
            "Labels of units to resample whole. Equal labels are resampled jointly.",
            as_clusters,
            is_label=True,
        ),
    ]


class KeywordColumns(TypedDict, total=False):
    """A field here is an aesthetic of every stat, a keyword of `fit_curve`, and in a `Sample`."""

    cluster2: Annotated[
        Any,
        Column(
            "A second clustering that crosses the first, such as years beside firms.",
            as_clusters,
            is_label=True,
        ),
    ]
    subject: Annotated[
        Any,
        Column(
            "Labels of those who were measured repeatedly. The curve is then a mixed model's, and "
            "they are the clusters unless `cluster` names larger units.",
            as_clusters,
            is_label=True,
        ),
    ]
    strata: Annotated[
        Any,
        Column(
            "A survey's strata. Labels of `cluster` are read within each, and without `cluster` "
            "each row is a unit.",
            as_clusters,
            is_label=True,
        ),
    ]
    trials: Annotated[
        Any,
        Column(
            "Says that y is a share of this many trials. It implies the binomial family.",
            as_weights,
        ),
    ]
    exposure: Annotated[
        Any,
        Column(
            "Says that y is a count divided by this. It implies the Poisson family.", as_weights
        ),
    ]
    event: Annotated[
        Any,
        Column(
            "Says that y is a time of follow-up, which ended in the event (1) or was censored (0). "
            "The curve is then a Cox model's hazard ratio.",
            as_events,
        ),
    ]
    entry: Annotated[
        Any,
        Column("With `event`, the time after which the row is at risk, in y's units.", as_entries),
    ]
    time: Annotated[
        Any,
        Column(
            "When each row was observed, if x is not that. The rows are then a series along it.",
            as_times,
        ),
    ]


ROW_COLUMNS: dict[str, Column] = declared(_PositionalColumns) | declared(KeywordColumns)
# The stats' `draw` holds labels too, but it says that nothing is to be fitted.
LABELS = ("draw", *(name for name, column in ROW_COLUMNS.items() if column.is_label))


def read_columns(
    given: Mapping[str, pd.Series] | pd.DataFrame, warn: Warn
) -> dict[str, NDArray[Any]]:
    """The row columns among those given, as a `Sample` holds them."""
    known = (name for name in ROW_COLUMNS if name in given)
    return {name: ROW_COLUMNS[name].read(name, given[name], warn) for name in known}


def complete_rows(given: Mapping[str, Any]) -> Mask:
    """Which rows have a label, or else a finite number, in every one of these columns."""
    complete = np.ones(len(given["x"]), bool)
    for name, values in given.items():
        if name in (*LABELS, "event", "entry", "time"):  # whose own readers say what is wrong
            complete &= np.asarray(values.notna())
            continue
        numbers = as_floats(name, values)
        with np.errstate(all="ignore"):
            if not np.isfinite(numbers @ numbers):  # which is the quickest way to find none
                complete &= np.isfinite(numbers)
    return complete


def has_units(given: Mapping[str, pd.Series] | pd.DataFrame) -> Mask:
    """Which rows have all their labels of `UNITS`."""
    return np.all([given[name].notna() for name in UNITS if name in given], axis=0)


# It starts the text of every label that is not itself text, so that 1.5 is not "1.5".
_MARK = "\x1f"


def cluster_keys(series: pd.Series) -> Keys:
    """Each row's hash. That of a missing label is 0."""
    if series.dtype in (np.int32, np.int64) and len(series):
        values = series.to_numpy()
        if values.min() >= 0 and (most := values.max()) < len(values) // 2:  # a table is quicker
            return pd.util.hash_array(np.arange(most + 1, dtype=np.int64))[values]
    codes, uniques = pd.factorize(series.astype("f4") if series.dtype == np.float16 else series)
    if (uniques.categories if uniques.dtype == "category" else uniques).dtype.kind == "f":
        uniques = pd.Index(plain("labels", uniques.to_series()))
    labels = np.asarray(uniques) if uniques.dtype.kind in "biuf" else uniques.astype(object)
    if (
        labels.dtype.kind != "O"
        and (np.abs(labels * 1.0) < 2.0**63).all()
        and not (labels % 1).any()
    ):
        keys = pd.util.hash_array(labels.astype(np.int64))
    else:
        forms = np.array([_canonical(label) for label in labels.tolist()], object)
        is_text = np.array([isinstance(form, str) for form in forms], bool)
        keys = np.empty(len(forms), np.uint64)
        keys[is_text] = pd.util.hash_array(forms[is_text], categorize=False)
        keys[~is_text] = pd.util.hash_array(forms[~is_text].astype(np.int64))
    return np.append(keys, np.uint64(0))[codes]


def combined_keys(columns: Sequence[pd.Series]) -> Keys:
    """Each row's hash, of its labels in all these columns."""
    keys = cluster_keys(columns[0])
    for column in columns[1:]:
        keys = nested_keys(keys, cluster_keys(column))
    return keys


def nested_keys(outer: Keys, inner: Keys) -> Keys:
    """The hash of each pair of hashes."""
    return pd.util.hash_array(outer) + inner


def _canonical(label: Any) -> int | str:
    """A 64-bit integer or a text, which equal labels share."""
    if isinstance(label, str):
        return str(label)
    if isinstance(label, (datetime.date, np.datetime64)):
        time = pd.Timestamp(label)
        return f"{_MARK}time {time if time.tz is None else time.tz_convert(None)}"
    if isinstance(label, (datetime.timedelta, np.timedelta64)):
        return f"{_MARK}span {pd.Timedelta(label)}"
    if isinstance(label, (Real, Decimal, np.bool_)):
        number: Any = label
        if abs(number * 1) == np.inf or number != int(number):
            return f"{_MARK}number {float(number)}"
        return int(number) if -(2**63) <= int(number) < 2**63 else f"{_MARK}number {int(number)}"
    if isinstance(label, tuple):
        return f"{_MARK}{[None if pd.isna(part) is True else _canonical(part) for part in label]}"
    return f"{_MARK}{label!r}"
