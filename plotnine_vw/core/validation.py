"""Checks of a fit's parameters: each alone, together, and against the kind of data."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from . import errors
from .errors import ArgumentError, listing, wrong, wrong_type
from .estimators import METHODS, method_name, method_of
from .kernels import KERNELS
from .limits import MAX_BASIS, MAX_DRAWS, MAX_GRID, MAX_VALUES
from .resamplers import RESAMPLERS
from .seeds import check_random_state
from .settings import SMOOTHING, Settings

_OTHER_NAMES = {"lowess": "loess", "gam": "spline", "rlm": "quantile", "wls": "lm", "gls": "lm"}
_SPAN_REMEDY = 'use a number above 0, or on a date axis a time span such as "90D"'


def check_settings(settings: Settings) -> None:
    """Refuse whatever is wrong before any data is seen."""
    _check_method(settings.method)
    if _is_time_span(settings.bw):
        _days(settings.bw)
    elif settings.bw is not None and errors.check_number("bw", settings.bw, _SPAN_REMEDY) <= 0:
        raise wrong("bw", settings.bw, _SPAN_REMEDY)
    errors.check_choice("kernel", settings.kernel, [*KERNELS, None])
    if settings.degree is not None:
        errors.check_count("degree", settings.degree, 0, 3)
    if settings.span is not None:
        errors.check_positive("span", settings.span)
    errors.check_positive("adjust", settings.adjust)
    if not 1e-3 <= settings.adjust <= 1e6:
        raise wrong("adjust", settings.adjust, "use a number from 0.001 to 1,000,000")
    errors.check_count("n", settings.n, 2, MAX_GRID)
    errors.check_count("n_boot", settings.n_boot, 2, MAX_DRAWS)
    check_size(settings.n, settings.n_boot)
    errors.check_flag("correct", settings.correct)
    check_random_state(settings.random_state)
    errors.check_count("n_jobs", settings.n_jobs, -1024, 100_000)
    if settings.n_jobs == 0:
        raise wrong("n_jobs", 0, "use a number of workers, or -1 for one per core")
    if settings.progress is not None:
        errors.check_flag("progress", settings.progress)
    _check_smoothing(settings)
    _check_resampling(settings)


def check_size(points: int, draws: int) -> None:
    """Refuse a curve too large to hold."""
    if points * draws > MAX_VALUES:
        raise ArgumentError(
            f"n={points:,} grid points times n_boot={draws:,} draws is above the limit of "
            f"{MAX_VALUES:,} values per curve. Lower n or n_boot."
        )


def for_data(settings: Settings, *, temporal: bool, discrete: bool, clustered: bool) -> Settings:
    """Refuse what does not suit this kind of data, and turn a time span into days."""
    if settings.resampler.serial and (clustered or discrete):
        reason = (
            "clusters already keep dependent rows together"
            if clustered
            else "blocks run along x, and a discrete x has no order in time"
        )
        raise wrong("resample", settings.resample, f'{reason}; use resample="pairs"')
    if discrete:
        reason = "x is discrete, so each level gets its mean or quantile"
        if settings.method not in ("auto", "lm", "ols", "quantile"):
            raise wrong("method", settings.method, f'{reason}; use "auto" or "quantile"')
        unused = settings.changed(*SMOOTHING, "n")
        unused += ["method_args"] if set(settings.method_args or ()) - {"q"} else []
        if unused:
            raise wrong(unused[0], getattr(settings, unused[0]), f"{reason}; remove it")
    if not _is_time_span(settings.bw):
        return settings
    if not temporal:
        raise wrong("bw", settings.bw, "x is not a date or time; use a number in x's units")
    return replace(settings, bw=_days(settings.bw))


def _is_time_span(bw: Any) -> bool:
    return isinstance(bw, (str, timedelta, np.timedelta64))


def _days(bw: Any) -> float:
    if isinstance(bw, str) and not any(letter.isalpha() for letter in bw):
        raise wrong_type("bw", bw, _SPAN_REMEDY)
    try:
        days = pd.Timedelta(bw.replace("d", "D") if _ends_in_day(bw) else bw) / pd.Timedelta(days=1)
    except ValueError as error:
        raise wrong("bw", bw, _SPAN_REMEDY) from error
    if not days > 0:
        raise wrong("bw", bw, _SPAN_REMEDY)
    return days


def _ends_in_day(bw: Any) -> bool:
    """pandas 3 warns of "90d", which pandas 2 takes for "90D"."""
    return isinstance(bw, str) and bw.endswith("d") and not bw[-2:-1].isalpha()


def _check_method(method: Any) -> None:
    also = ", a function (data, xseq, params), or an object with fit and predict"
    if isinstance(method, str):
        if (meant := _OTHER_NAMES.get(method.lower())) is not None:
            raise wrong("method", method, f"the nearest here is method={meant!r}")
        errors.check_choice("method", method, ["auto", *METHODS], also)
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
        errors.check_share('method_args["q"]', arguments["q"], 0.9)
    if "k" in arguments:
        errors.check_count('method_args["k"]', arguments["k"], 4, MAX_BASIS)
    if "family" in arguments:
        from .estimators.families import check_family

        check_family(arguments["family"])
    if settings.formula is not None:
        from .estimators.formula import parse

        parse(settings.formula)
        remedy = "the formula sets the curve's shape; remove one of the two"
        if settings.changed("adjust"):
            raise wrong("adjust", settings.adjust, remedy)
        if "k" in arguments:
            raise wrong("method_args", arguments, remedy)


def _check_resampling(settings: Settings) -> None:
    errors.check_choice("resample", settings.resample, RESAMPLERS)
    arguments = settings.resample_args
    user = f"resample={settings.resample!r}"
    errors.check_keys("resample_args", arguments, settings.resampler.arguments, user)
    if arguments and arguments.get("length") is not None:
        errors.check_count('resample_args["length"]', arguments["length"], 1, 10**9)
    if settings.resample == "normal" and not isinstance(settings.method, str):
        remedy = 'the asymptotic distribution of your own method is unknown; use "pairs" or "wild"'
        raise wrong("resample", "normal", remedy)
