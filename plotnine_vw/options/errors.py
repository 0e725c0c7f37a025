"""What can go wrong, the checks that word it, and the warnings that users see or are spared."""

from __future__ import annotations

import math
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from difflib import get_close_matches
from itertools import takewhile
from numbers import Integral, Real
from typing import Any

import numpy as np
from plotnine.exceptions import PlotnineWarning

# Tells the user of something doubtful. A message starts in lower case and has no full stop.
Warn = Callable[[str], None]
_OWN_FRAMES = ("plotnine_vw.", "functools", "contextlib")


class ArgumentError(ValueError):
    """The call is wrong, whichever group of rows it is applied to."""


class ArgumentTypeError(ArgumentError, TypeError):
    """An argument is of the wrong kind."""


class DataError(ValueError):
    """One group's rows cannot be fitted. Other groups may be fine."""


class DataWarning(PlotnineWarning):
    """Rows were dropped, or a column, mapping or argument is probably not what was meant."""


class FitWarning(PlotnineWarning):
    """A fit, its band or an answer that is read from it has a limit, or a group was not fitted."""


def warn_caller(message: str, category: type[Warning]) -> None:
    """Warn at the nearest line that is not the package's own."""
    frames = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    level = sum(1 for _ in takewhile(lambda name: name.startswith(_OWN_FRAMES), frames))
    warnings.warn(message, category, stacklevel=level + 1)


def wrong(name: str, value: object, remedy: str) -> ArgumentError:
    """The error for a parameter with an unusable value."""
    return ArgumentError(f"{name}={_brief(value)} is not valid: {remedy}.")


def wrong_type(name: str, value: object, remedy: str) -> ArgumentTypeError:
    """The error for a parameter of an unusable type."""
    return ArgumentTypeError(*wrong(name, value, remedy).args)


def no_odds() -> ArgumentError:
    """The error for odds ratios of a fit that has no log odds."""
    remedy = (
        'it needs a logit link. Fit a 0/1 outcome, or shares with trials, by the spline or "glm", '
        'with method_args={"family": "binomial"} and no absorb, and ask before the curve is '
        'pickled or computed with; or use compare="ratio"'
    )
    return wrong("compare", "odds_ratio", remedy)


def no_ratio(least: float) -> DataError:
    """The error for ratios of a curve that falls below 0."""
    remedy = 'use compare="difference", or a family with a log link'
    return DataError(f"a ratio needs a curve above 0, and this one falls to {least:g}; {remedy}")


def _brief(value: object) -> str:
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(options: Iterable[object]) -> str:
    """Options as they would be typed."""
    return ", ".join(
        repr(one.item() if isinstance(one, np.number | np.bool_ | np.str_) else one)
        for one in options
    )


def suggestion(value: object, options: Iterable[object]) -> str:
    """A pointer to the option that `value` nearly spells, if there is one."""
    words = [option for option in options if isinstance(option, str)]
    close = get_close_matches(str(value).lower(), words, n=1)
    return f"did you mean {close[0]!r}? " if close else ""


def check_choice(name: str, value: Any, options: Iterable[Any], also: str = "") -> None:
    """Require one of `options`; `also` words what else the caller accepts."""
    options = list(options)
    if not ((value is None or isinstance(value, str)) and value in options):
        hint = suggestion(value, options)
        use = "Use" if hint else "use"
        raise wrong(name, value, f"{hint}{use} one of {listing(options)}{also}")


def check_flag(name: str, value: object) -> None:
    """Require a boolean."""
    if not isinstance(value, (bool, np.bool_)):
        raise wrong_type(name, value, "use True or False")


def check_number(name: str, value: Any, remedy: str) -> float:
    """Require a finite real number, and return it."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise wrong_type(name, value, remedy)
    if not math.isfinite(value):
        raise wrong(name, value, remedy)
    return float(value)


def check_positive(name: str, value: object) -> None:
    """Require a number above zero."""
    remedy = "use a number above 0"
    if check_number(name, value, remedy) <= 0:
        raise wrong(name, value, remedy)


def check_share(name: str, value: Any, example: float = 0.95) -> None:
    """Require a number strictly between 0 and 1."""
    remedy = "use a number between 0 and 1, such as {:g}"
    number = check_number(name, value, remedy.format(example))
    if not 0 < number < 1:
        meant = number / 100 if 1 < number < 100 else example
        raise wrong(name, value, remedy.format(meant))


def check_count(name: str, value: Any, low: int, high: int) -> None:
    """Require a whole number from `low` to `high`."""
    remedy = f"use a whole number from {low:,} to the limit of {high:,}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise wrong_type(name, value, remedy)
    if not low <= int(value) <= high:
        raise wrong(name, value, remedy)


def check_seed(name: str, value: Any) -> None:
    """Require a seed, a generator or None."""
    remedy = "use a whole number from 0 up, a numpy Generator, or None for fresh draws"
    if value is None or isinstance(value, (np.random.Generator, np.random.RandomState)):
        return
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise wrong_type(name, value, remedy)
    if int(value) < 0:
        raise wrong(name, value, remedy)


def check_keys(name: str, value: Any, allowed: Iterable[str] | None, user: str) -> None:
    """Require None or a dict whose keys `user` understands (None: any keys)."""
    if value is None:
        return
    if not isinstance(value, Mapping):
        raise wrong_type(name, value, "use a dict")
    if allowed is not None and (unknown := [k for k in value if k not in allowed]):
        takes = f"takes only {listing(allowed)}" if allowed else "takes none"
        raise wrong(name, value, f"{user} {takes}; remove {listing(unknown)}")


_lock, _saved = threading.Lock(), ExitStack()
_users = 0


@contextmanager
def quietly() -> Iterator[None]:
    """
    Ignore all warnings for a while.

    Python's filters are global, so threads that each saved and restored them would leave them
    wrong. Here the first to enter saves them, and the last to leave restores them. Warnings
    are recorded too, since statsmodels puts filters of its own before ours when it is imported.
    """
    global _users
    with _lock:
        if not _users:
            _saved.enter_context(warnings.catch_warnings(record=True))
            warnings.simplefilter("ignore")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _saved.close()


NOT_OF_NEW_ROWS = (
    '{} is a matter of the curve, but with interval="prediction" the draws are single new rows. '
    "Remove interval."
)
