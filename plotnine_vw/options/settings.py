"""The parameters of a fit, which every layer shares with `fit_curve`."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
import pandas as pd

from . import errors
from .errors import check_number, wrong, wrong_type
from .limits import MAX_CUTOFFS, MAX_DRAWS, MAX_GRID, MAX_SEASONS
from .parameters import Keywords, Parameter, declared, is_default

_REMEDY = 'use a number above 0, or on a date axis a time span such as "90D" or "365.25D"'


def is_time_span(value: Any) -> bool:
    """Whether a length is given as a time, and not as a number."""
    return isinstance(value, (str, timedelta, np.timedelta64))


def check_length(name: str, value: Any) -> None:
    """Require a positive number or time span."""
    if is_time_span(value):
        in_days(name, value)
    elif check_number(name, value, _REMEDY) <= 0:
        raise wrong(name, value, _REMEDY)


def in_days(name: str, span: Any) -> float:
    """A positive time span, in days."""
    if isinstance(span, str) and not any(letter.isalpha() for letter in span):
        raise wrong_type(name, span, _REMEDY)
    # pandas 3 warns of "90d", which pandas 2 takes for "90D".
    small_d = isinstance(span, str) and span.endswith("d") and not span[-2:-1].isalpha()
    try:
        days = pd.Timedelta(span.replace("d", "D") if small_d else span) / pd.Timedelta(days=1)
    except ValueError as error:
        raise wrong(name, span, _REMEDY) from error
    if not days > 0:
        raise wrong(name, span, _REMEDY)
    return days


RATIOS = ("ratio", "odds_ratio")
COMPARISONS = (None, "difference", *RATIOS)
# The parameters that bring in columns besides x and y.
OTHER_COLUMNS = ("controls", "absorb", "effect_of")
SEASONS = {"year": 365.2425, "week": 7.0, "day": 1.0}  # in days
# The steps in time that a slope may be per, in days.
TIME_UNITS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
TIME_UNITS["decade"] = 3652.5
QUANTILE_LISTS = (list, tuple, np.ndarray, pd.Series)


def _check_adjust(name: str, value: Any) -> None:
    errors.check_positive(name, value)
    if not 1e-3 <= value <= 1e6:
        raise errors.wrong(name, value, "use a number from 0.001 to 1,000,000")


def _check_workers(name: str, value: Any) -> None:
    errors.check_count(name, value, -1024, 100_000)
    if value == 0:
        raise errors.wrong(name, 0, "use a number of workers, or -1 for one per core")


def _check_cutoff(name: str, value: Any) -> None:
    values = list(value) if pd.api.types.is_list_like(value) else [value]
    if not 1 <= len(values) <= MAX_CUTOFFS:
        raise errors.wrong(name, value, f"give from 1 to the limit of {MAX_CUTOFFS} values of x")
    if any(isinstance(v, bool) or pd.api.types.is_list_like(v) or pd.isna(v) for v in values):
        raise errors.wrong_type(name, value, "use a value of x, or a list of them")


def check_per(name: str, value: Any) -> None:
    """Require one of the `TIME_UNITS`, or None."""
    errors.check_choice(name, value, [*TIME_UNITS, None])


def days_per(per: str | None, is_temporal: bool) -> float:
    """The step in x that a slope is per."""
    if per is not None and not is_temporal:
        raise wrong("per", per, "x is not a date or time, so a slope is per unit of x; remove it")
    return TIME_UNITS[per or "day"]


def _check_season(name: str, value: Any) -> None:
    if value is False or isinstance(value, str) and value == "auto":
        return
    values = list(value) if pd.api.types.is_list_like(value) else [value]
    if not 1 <= len(values) <= MAX_SEASONS:
        raise wrong(name, value, f"give from 1 to the limit of {MAX_SEASONS} cycles, or False")
    for one in values:
        season_length(name, one)


def season_length(name: str, season: Any) -> float:
    """A cycle's period. A name or a time span is in days."""
    remedy = 'use "auto", False, "year", "week", "day", a time span or a number above 0'
    if isinstance(season, str) and not season[:1].isdigit():
        errors.check_choice(name, season, SEASONS, ', a time span, a number, "auto" or False')
        return SEASONS[season]
    if is_time_span(season):
        return in_days(name, season)
    if check_number(name, season, remedy) <= 0:
        raise wrong(name, season, remedy)
    return float(season)


class MeanParameters(Keywords, total=False):
    """Those that binned means share with curves."""

    controls: Annotated[
        Any,
        Parameter(
            None,
            "Other predictors to hold fixed. In a layer, a patsy right-hand side or a list of "
            "columns; in `fit_curve`, a DataFrame, Series or array. Text becomes dummies.",
            changes_result=False,  # the rows carry it
        ),
    ]
    absorb: Annotated[
        Any,
        Parameter(
            None,
            "Fixed effects with any number of levels. In a layer, a column's name or a list of "
            "them; in `fit_curve`, a Series, a DataFrame or a list of Series.",
            changes_result=False,
        ),
    ]
    effect_of: Annotated[
        Any,
        Parameter(
            None,
            "Draw this treatment's effect along x: its second level against its first, or one "
            "unit of a number. In a layer, a column's name; in `fit_curve`, the column.",
            changes_result=False,
        ),
    ]
    compare: Annotated[
        str | None,
        Parameter(
            None,
            'How `relative_to`, `reference`, `effect_of` or a jump compare: "difference", "ratio" '
            'or "odds_ratio". If unset, by a difference, or by a ratio on a log y scale.',
            partial(errors.check_choice, options=COMPARISONS),
        ),
    ]
    cutoff: Annotated[
        Any,
        Parameter(
            None,
            "An x in the data's units, or several, at which the curve may jump. A row at the "
            "cutoff belongs to the right side.",
            _check_cutoff,
        ),
    ]
    correlation: Annotated[
        str,
        Parameter(
            "auto",
            'Whether noise may carry over from step to step. "auto" allows it if the rows are a '
            'series, "ar1" takes them as one however they are spaced, and "none" as independent.',
            partial(errors.check_choice, options=("auto", "ar1", "none")),
        ),
    ]
    season: Annotated[
        Any,
        Parameter(
            "auto",
            'Cycles to hold fixed: "year", "week", "day", a period in time\'s units, or a list. '
            '"auto" finds those that a series shows, and False allows for none.',
            _check_season,
        ),
    ]
    resample: Annotated[
        str,
        Parameter("pairs", '"pairs", "wild", "bayesian", "block" (for a series) or "normal".'),
    ]
    resample_args: Annotated[
        Mapping[str, Any] | None,
        Parameter(None, '`{"length": 12}` for "block", in steps of the series. Chosen if unset.'),
    ]
    n_boot: Annotated[
        int,
        Parameter(1000, "The number of draws.", partial(errors.check_count, low=2, high=MAX_DRAWS)),
    ]
    random_state: Annotated[
        int | np.random.Generator | None,
        Parameter(
            0, "A seed or a numpy Generator. None gives fresh draws each time.", errors.check_seed
        ),
    ]


class FitParameters(MeanParameters, total=False):
    """A field here is a parameter of `fit_curve` and of every display, and is on `Settings`."""

    method: Annotated[
        Any,
        Parameter(
            "auto",
            '"spline", "nw", "locpoly", "loess", "lm" (or "ols"), "glm", "quantile", a function '
            "`(data, xseq, params) -> DataFrame`, or an object with `fit` and `predict`. "
            '"auto" is "lm" given `formula`, "loess" given `span`, "locpoly" given `degree`, '
            '"nw" given `bw` or `kernel` ("locpoly" at a `cutoff`), and otherwise "spline".',
        ),
    ]
    bw: Annotated[
        Any,
        Parameter(
            None,
            "The kernel's half-width, in x's units after the scale's transform, or a time span "
            'such as "90D". None chooses it from the data.',
            check_length,
        ),
    ]
    kernel: Annotated[
        str | None,
        Parameter(
            None,
            '"epanechnikov" (if unset), "gaussian" (`bw` is its SD), "tricube", "triangular" '
            'or "uniform".',
        ),
    ]
    degree: Annotated[
        int | None,
        Parameter(
            None,
            'The degree, from 0 to 3, of "locpoly" (1 if unset) or "loess" (2 if unset).',
            partial(errors.check_count, low=0, high=3),
        ),
    ]
    span: Annotated[
        float | None,
        Parameter(
            None, "The share of the rows in a loess window (0.75 if unset).", errors.check_positive
        ),
    ]
    formula: Annotated[
        str | None, Parameter(None, 'A patsy formula in x and y, for "lm", "glm" and "quantile".')
    ]
    adjust: Annotated[
        float, Parameter(1, "Above 1 is smoother and below 1 is wigglier.", _check_adjust)
    ]
    method_args: Annotated[
        Mapping[str, Any] | None,
        Parameter(
            None,
            '`{"family": "poisson"}` for "glm" and "spline", `{"q": 0.9}` or a list of them for '
            '"quantile", '
            '`{"k": 40}` for the size of a spline\'s basis, `{"df": 6}` for its degrees of '
            'freedom, `{"period": 24}` for a spline that repeats (or a time span such as "7D"), '
            '`{"monotone": "increasing"}` or "decreasing" for a spline or a discrete x.',
        ),
    ]
    interval: Annotated[
        str,
        Parameter(
            "confidence",
            'With "confidence" the draws are of the curve, and with "prediction" of new rows.',
            partial(errors.check_choice, options=("confidence", "prediction")),
        ),
    ]
    correct: Annotated[
        bool,
        Parameter(
            True,
            "Allow for small samples and smoothing bias. False is the plain bootstrap.",
            errors.check_flag,
        ),
    ]
    n: Annotated[
        int,
        Parameter(
            200, "The number of grid points.", partial(errors.check_count, low=2, high=MAX_GRID)
        ),
    ]
    n_jobs: Annotated[
        int,
        Parameter(
            1,
            "Workers for the refits, through joblib; -1 is one per core. Draws stay the same.",
            _check_workers,
            changes_result=False,
        ),
    ]
    progress: Annotated[
        bool | None,
        Parameter(
            None,
            "Show a progress bar: always, never, or (None) once work passes two seconds.",
            errors.check_flag,
            changes_result=False,
        ),
    ]


PARAMETERS = declared(FitParameters)


class Caller(NamedTuple):
    """What a formula or a user's function may know of the call."""

    namespace: Mapping[str, Any] = {}  # the names that a formula may use, besides x
    params: Mapping[str, Any] = {}  # what plotnine would give a smoother, besides the settings


class Settings:
    """Every field of `FitParameters` as a read-only attribute, and the `caller`."""

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        vars(self).update({name: keywords.get(name, p.default) for name, p in PARAMETERS.items()})
        vars(self).update(caller=keywords.get("caller", Caller()))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("Settings are read-only; use replace().")

    def __deepcopy__(self, memo: dict[int, Any]) -> "Settings":
        # plotnine copies layers freely. A user's model must stay the same object
        # for two layers to see that they share it.
        return self

    def replace(self, **changes: Any) -> "Settings":
        """A copy with other values."""
        return Settings(vars(self) | changes)

    def same_as(self, other: "Settings") -> bool:
        """Whether both are known to give the same fit."""
        names = [name for name, parameter in PARAMETERS.items() if parameter.changes_result]
        ours, theirs = (
            [one.caller.params.get("level"), *(getattr(one, name) for name in names)]
            for one in (self, other)
        )
        try:
            return ours == theirs
        except ValueError:  # arrays among a user's `method_args` have no single answer
            return False

    def with_argument(self, name: str, value: Any) -> "Settings":
        """A copy with another entry in `method_args`."""
        return self.replace(method_args={**(self.method_args or {}), name: value})

    def argument(self, name: str, default: Any = None) -> Any:
        """An entry of `method_args`."""
        return (self.method_args or {}).get(name, default)

    @property
    def quantiles(self) -> list[float] | None:
        """In rising order, if a list of them was asked for."""
        given = self.argument("q") if self.method == "quantile" else None
        return (
            sorted(round(float(q), 12) for q in given)
            if isinstance(given, QUANTILE_LISTS)
            else None
        )

    @property
    def seasons(self) -> list[Any]:
        """The cycles that were named."""
        if self.season is False or isinstance(self.season, str) and self.season == "auto":
            return []
        return list(self.season) if pd.api.types.is_list_like(self.season) else [self.season]

    @property
    def is_prediction(self) -> bool:
        """Whether the draws are to be new rows."""
        return self.interval == "prediction"

    @property
    def leaves_dependence_open(self) -> bool:
        """Whether nothing says how the rows depend on one another."""
        return self.correlation == "auto" and self.resample != "block"

    def changed(self, *names: str) -> list[str]:
        """Those of `names` that are not at their defaults."""
        return [n for n in names if not is_default(getattr(self, n), PARAMETERS[n].default)]

    def refuse_unused(self, names: Iterable[str], reason: str) -> None:
        """Refuse parameters that are changed from their defaults, and that nothing would read."""
        for name in self.changed(*names):
            raise wrong(name, getattr(self, name), f"{reason}; remove it")
