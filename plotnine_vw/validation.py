"""Checks of a fit's parameters against the tables of methods, each other, and the data."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from .data.columns import UNITS
from .data.kernels import KERNELS
from .gam.terms.formula import parse
from .inference.multipliers import RESAMPLERS
from .options import errors
from .options.errors import NOT_OF_NEW_ROWS, ArgumentError, listing, wrong, wrong_type
from .options.limits import MAX_BASIS, MAX_QUANTILES, check_size
from .options.parameters import check_each
from .options.settings import (
    OTHER_COLUMNS,
    QUANTILE_LISTS,
    FitParameters,
    Settings,
    check_length,
    in_days,
    is_time_span,
)
from .smoothers.custom import FITTED_ELSEWHERE
from .smoothers.methods import METHODS, SMOOTHING, method_name, method_of
from .smoothers.monotone import SIGNS
from .smoothers.specification import FAMILY_OF_COUNTS, check_family, given_family


def checked_settings(keywords: Mapping[str, Any]) -> Settings:
    """The fit's parameters among these keywords. What is wrong for any data is refused."""
    settings = Settings(keywords)
    _check_method(settings.method)
    check_each(FitParameters, keywords)
    errors.check_choice("kernel", settings.kernel, [*KERNELS, None])
    _check_smoothing(settings)
    check_size(settings.n, settings.n_boot, len(settings.quantiles or [1]))
    _check_resampling(settings)
    _check_adjustment(settings)
    _check_prediction(settings, keywords)
    return settings


def for_data(
    settings: Settings, *, temporal: bool, discrete: bool, columns: Collection[str]
) -> Settings:
    """Refuse what does not suit data with these row `columns`, and turn a time span into days."""
    if "subject" in columns:
        _check_subjects(settings, columns)
    _check_units(settings, columns)
    if "entry" in columns and "event" not in columns:
        raise ArgumentError(
            "entry is the start of a time at risk, and there is no event. Give event too, with the "
            "time of exit as y, or remove entry."
        )
    if counts := [name for name in ("trials", "exposure") if name in columns]:
        settings = _for_counts(settings, counts, discrete)
    if "event" in columns:
        _check_events(settings, counts)
    _check_series(settings, discrete, columns)
    if discrete:
        reason = "x is discrete, so each level gets its mean or quantile"
        if settings.method not in ("auto", "lm", "ols", "glm", "quantile"):
            raise wrong("method", settings.method, f'{reason}; use "auto" or "quantile"')
        other_arguments = set(settings.method_args or ()) - {"q", "family", "monotone"}
        unused = [*SMOOTHING, "n"] + ["method_args"] * bool(other_arguments)
        settings.refuse_unused(unused, reason)
    if discrete and settings.cutoff is not None:
        raise wrong("cutoff", settings.cutoff, "x is discrete, so its levels are apart already")
    if isinstance(settings.method, str) and is_time_span(period := settings.argument("period")):
        days = _days('method_args["period"]', period, temporal)
        settings = settings.with_argument("period", days)
    if is_time_span(settings.bw):
        settings = settings.replace(bw=_days("bw", settings.bw, temporal))
    return settings


def _check_series(settings: Settings, discrete: bool, columns: Collection[str]) -> None:
    """Refuse what is asked of a series, if these rows cannot be one."""
    serial = ["resample"] * RESAMPLERS[settings.resample].serial
    serial += ["correlation"] * (settings.correlation == "ar1")
    in_time = serial + ["season"] * bool(settings.seasons)
    if settings.correlation == "ar1" and not settings.correct:
        raise wrong("correct", False, "the plain bootstrap allows for no correlation; remove one")
    if "event" in columns:
        asked, reason = in_time, "a Cox model's rows are no series; give periods as cluster"
        if "time" in columns:
            raise ArgumentError("with event, y is the time of follow-up. Remove time.")
    elif discrete and "time" not in columns:
        asked, reason = in_time, "a discrete x has no order in time; give the rows' time as time"
    elif units := [name for name in UNITS if name in columns]:
        asked, reason = serial, "clusters already keep dependent rows together; remove one of them"
        if "time" in columns and not settings.seasons:
            raise ArgumentError(
                f"{units[0]} allows for any dependence within a unit, and none between them, so "
                "time would do nothing. Remove it, or give it as cluster2 if units share shocks."
            )
    else:
        return
    if asked:
        raise wrong(asked[0], getattr(settings, asked[0]), reason)


def _days(name: str, span: Any, temporal: bool) -> float:
    if not temporal:
        raise wrong(name, span, "x is not a date or time; use a number in x's units")
    return in_days(name, span)


def _check_adjustment(settings: Settings) -> None:
    for name in settings.changed(*OTHER_COLUMNS) + ["season"] * bool(settings.seasons):
        if not method_of(settings).is_regression:
            remedy = (
                f'{name} must be fitted jointly with the curve, which the spline, "lm", '
                '"glm" and "quantile" can do; use one of those'
            )
            raise _wrong_method(settings, remedy)


def _check_prediction(settings: Settings, keywords: Mapping[str, Any]) -> None:
    if not settings.is_prediction:
        return
    if settings.method == "quantile":
        remedy = "a prediction band holds the quantiles already; remove one of the two"
        raise wrong("method", "quantile", remedy)
    asked = settings.changed("effect_of", "compare")
    asked += [name for name in ("relative_to", "reference") if keywords.get(name) is not None]
    asked += [name for name in ("derivative", "simultaneous") if keywords.get(name)]
    if asked:
        raise ArgumentError(NOT_OF_NEW_ROWS.format(asked[0]))


def _wrong_method(settings: Settings, remedy: str) -> ArgumentError:
    """It blames the parameter that chose the method."""
    chosen = "method" if settings.method != "auto" else settings.changed(*SMOOTHING)[0]
    return wrong(chosen, getattr(settings, chosen), remedy)


def _check_events(settings: Settings, counts: list[str]) -> None:
    if settings.is_prediction:
        raise ArgumentError(NOT_OF_NEW_ROWS.format("event"))
    if counts:
        raise ArgumentError(
            f"event and {counts[0]} cannot both be given. Keep event if each row is one subject "
            f"and y its time, and {counts[0]} if y is a share or a rate."
        )
    if not method_of(settings).is_regression or settings.method == "quantile":
        remedy = "event makes it a Cox model, which takes the spline, a formula or a discrete x"
        raise _wrong_method(settings, remedy)
    if (family := settings.argument("family")) is not None:
        raise wrong('method_args["family"]', family, "event makes it a Cox model; remove one")
    if settings.compare not in (None, "ratio"):
        remedy = (
            "a Cox model knows only ratios of hazards; remove compare, or make y whether the "
            "event happened by a fixed time"
        )
        raise wrong("compare", settings.compare, remedy)


def _check_subjects(settings: Settings, columns: Collection[str]) -> None:
    """Refuse what a Gaussian mixed model cannot be."""
    remedy = "give the subjects as cluster, for a band that allows for them"
    for name in (name for name in ("event", "trials", "exposure") if name in columns):
        raise ArgumentError(f"subject makes a mixed model of a Gaussian y. With {name}, {remedy}.")
    if not method_of(settings).is_regression or settings.method == "quantile":
        kinds = 'the spline, "lm" or a discrete x'
        raise _wrong_method(settings, f"subject makes a mixed model, which takes {kinds}; {remedy}")
    if settings.absorb is not None:
        raise ArgumentError(
            "subject makes a mixed model, which cannot absorb effects. Give those as controls, or "
            "give the subjects as cluster."
        )


def _check_units(settings: Settings, columns: Collection[str]) -> None:
    if "cluster2" in columns and "strata" in columns:
        raise ArgumentError(
            "strata and cluster2 cannot both be given. A survey's variance is that of its first "
            "stage, so give those units as cluster, and remove cluster2."
        )
    if "cluster2" in columns and set(UNITS).isdisjoint(columns):
        raise ArgumentError("cluster2 is a second clustering, and there is no first. Give cluster.")
    for name, kept in (("cluster2", "two crossed clusterings whole"), ("strata", "to the strata")):
        if name in columns and not isinstance(settings.method, str):
            raise ArgumentError(
                f"{name} needs a built-in method: your own is refitted to resamples, and those "
                f"cannot keep {kept}. Remove {name}, or use another method."
            )


def _for_counts(settings: Settings, counts: list[str], discrete: bool) -> Settings:
    name, *others = counts
    if others:
        raise ArgumentError(
            "trials and exposure cannot both be given. Keep trials if y is a share, "
            "and exposure if it is a rate."
        )
    family = FAMILY_OF_COUNTS[name]
    if given_family(settings) not in (None, family, name == "exposure" and "negative_binomial"):
        remedy = f"{name} implies the {family} family, and allows for extra scatter; remove it"
        raise wrong('method_args["family"]', settings.argument("family"), remedy)
    if settings.method == "auto" and settings.formula is not None and not discrete:
        settings = settings.replace(method="glm")
    allowed = ("spline", "lm", "ols", "glm") if discrete else ("spline", "glm")
    if not isinstance(settings.method, str) or method_name(settings) not in allowed:
        remedy = f'{name} needs the spline, "glm" or a discrete x; use one, or give it as weight'
        raise _wrong_method(settings, remedy)
    return settings


def _check_method(method: Any) -> None:
    also = ", a function (data, xseq, params), or an object with fit and predict"
    if isinstance(method, str):
        errors.check_choice("method", method, ["auto", *METHODS], also)
    elif type(method).__module__.split(".")[0] in ("statsmodels", "pyfixest"):
        raise wrong_type("method", type(method).__name__, FITTED_ELSEWHERE)
    elif isinstance(method, type) and hasattr(method, "fit"):
        raise wrong_type("method", method, f"pass an instance, {method.__name__}()")
    elif not (hasattr(method, "predict") if hasattr(method, "fit") else callable(method)):
        raise wrong_type("method", method, f"use one of {listing(['auto', *METHODS])}{also}")


def _check_smoothing(settings: Settings) -> None:
    method = method_of(settings)
    builtin = isinstance(settings.method, str)
    user = f"method={method_name(settings)!r}" if builtin else type(settings.method).__name__
    for name in settings.changed(*SMOOTHING):
        if name not in method.parameters:
            takers = [key for key, other in METHODS.items() if name in other.parameters]
            remedy = f"{user} cannot use it; remove it, or use one of the methods {listing(takers)}"
            raise wrong(name, getattr(settings, name), remedy)
    errors.check_keys("method_args", settings.method_args, method.arguments, user)
    if not builtin:
        return
    arguments = settings.method_args or {}
    if "q" in arguments:
        _check_quantiles(arguments["q"])
    if "k" in arguments:
        errors.check_count('method_args["k"]', arguments["k"], 4, MAX_BASIS)
    if "df" in arguments:
        _check_df(settings, arguments["df"])
    if "period" in arguments:
        check_length('method_args["period"]', arguments["period"])
        if settings.cutoff is not None:
            raise wrong("cutoff", settings.cutoff, "a curve that repeats cannot jump; remove one")
    if "monotone" in arguments:
        errors.check_choice('method_args["monotone"]', arguments["monotone"], SIGNS)
        if "period" in arguments:
            raise wrong(
                "method_args", arguments, "a curve that repeats is not monotone; remove one"
            )
    if "family" in arguments:
        check_family(arguments["family"])
    if settings.formula is not None:
        parse(settings.formula)
        remedy = "the formula sets the curve's shape; remove one of the two"
        if settings.changed("adjust"):
            raise wrong("adjust", settings.adjust, remedy)
        if arguments.keys() & {"k", "df", "period", "monotone"}:
            raise wrong("method_args", arguments, remedy)


def _check_df(settings: Settings, df: Any) -> None:
    name, most = 'method_args["df"]', settings.argument("k", MAX_BASIS)
    errors.check_positive(name, df)
    if not 2 <= df <= most:
        raise wrong(name, df, f"give from 2, which is a line, to the basis's size of {most}")
    if settings.changed("adjust"):
        raise wrong("adjust", settings.adjust, "df sets the smoothness; remove one of the two")


def _check_quantiles(given: Any) -> None:
    name = 'method_args["q"]'
    values = list(given) if isinstance(given, QUANTILE_LISTS) else [given]
    for value in values:
        errors.check_share(name, value, 0.9)
    if not 1 <= len(set(values)) == len(values) <= MAX_QUANTILES:
        raise wrong(name, given, f"give from 1 to the limit of {MAX_QUANTILES}, with none repeated")


def _check_resampling(settings: Settings) -> None:
    errors.check_choice("resample", settings.resample, RESAMPLERS)
    arguments = settings.resample_args
    user = f"resample={settings.resample!r}"
    errors.check_keys("resample_args", arguments, RESAMPLERS[settings.resample].arguments, user)
    if arguments and arguments.get("length") is not None:
        errors.check_count('resample_args["length"]', arguments["length"], 1, 10**9)
    if settings.resample == "normal" and not isinstance(settings.method, str):
        remedy = 'the asymptotic distribution of your own method is unknown; use "pairs" or "wild"'
        raise wrong("resample", "normal", remedy)
