"""Functions of curves, taken draw by draw. A ratio is a difference of logs until the last step."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from itertools import combinations
from typing import Any

import numpy as np

from ..arrays import Floats
from ..options.errors import ArgumentError, FitWarning, no_odds, no_ratio, warn_caller, wrong
from . import results
from .reader import Read, Reader, between
from .record import Draws, Provenance, Record, Root, exponential, logarithm
from .support import joint_count, pairing_doubt

# The share of a point's draws that arithmetic may leave undefined without a warning: one tail's.
_UNDEFINED = 0.025
_SUMS = (np.add, np.subtract, np.negative, np.positive)


def combine(function: Callable[..., Floats], *operands: Any) -> Record:
    """The function of curves on one grid, and of constants. It is NaN where that is not finite."""
    curves = [one for one in operands if isinstance(one, Record)]
    for curve in curves if len(curves) > 1 else ():
        curve.require_curves("a contrast")
    if not all(np.array_equal(curves[0].x, other.x) for other in curves):
        raise ArgumentError(
            "Curves combine only on the same grid. Read one on the other's with b.at(a.x), "
            "or pass one grid= to both."
        )
    parts = [one if isinstance(one, Record) else _constant(one, curves[0]) for one in operands]

    def apply(values: list[Floats]) -> Floats:
        if len(sizes := {len(one) for one in values if one.ndim == 2}) > 1:
            raise ArgumentError(
                f"Curves with {min(sizes)} and {max(sizes)} draws do not combine. Give both the "
                "same n_boot, or the same number of draws."
            )
        with np.errstate(all="ignore"):
            result = np.asarray(function(*values), float)
        return np.where(np.isinf(result), np.nan, result)

    readers = [part.reader for part in parts if part.reader is not None and part.reader.exact]
    reader = None
    if len(readers) == len(parts):
        counts = [part.reader.count for part in curves if part.reader]
        reader = Reader(
            lambda x: apply([one.estimate(x) for one in readers]),
            lambda x: apply([one.draws(x) for one in readers]),
            lambda x: reduce(joint_count, (count(x) for count in counts)),
            (max(one.span[0] for one in readers), min(one.span[1] for one in readers)),
            max(one.step for one in readers),
            unit=min((one.unit for one in readers if one.unit), default=None),
        )

    def as_read(name: str) -> Record:
        return combine(
            function, *(o.as_read(name) if isinstance(o, Record) else o for o in operands)
        )

    read_as = {"along x", "slopes"} & {name for curve in curves for name in curve.views}
    provenance = reduce(Provenance.combined, (curve.provenance for curve in curves))
    return Record(
        curves[0].x,
        apply([part.estimate for part in parts]),
        reduce(joint_count, (curve.count for curve in curves)),
        Draws(lambda: apply([part.draws() for part in parts])),
        provenance=provenance._replace(is_ratio=False),
        reader=reader,
        roots=_roots(function, operands),
        views={name: cache(partial(as_read, name)) for name in read_as},
        test=curves[0].test if _keeps_shape(function, operands) else None,
    )


def applied(function: np.ufunc, operands: Sequence[Any]) -> Record:
    """As `combine`, for a user's own arithmetic. It is refused if the draws should be joint."""
    result, curves = combine(function, *operands), [o for o in operands if isinstance(o, Record)]
    for first, second in combinations(curves, 2):
        if doubt := pairing_doubt(first.provenance, second.provenance):
            raise ArgumentError(f"{function.__name__}: {doubt}.")
    if all(curve.draws.are_made for curve in curves):
        lost = np.isnan(result.draws()) & np.all([np.isfinite(c.draws()) for c in curves], axis=0)
        if count := int((lost.mean(axis=0) > _UNDEFINED).sum()):
            warn_caller(
                f"{function.__name__} is undefined for many draws at {count} of {len(result.x)} "
                "points. They are left out, which biases the result.",
                FitWarning,
            )
    return result


def spread_over(point: Record, like: Record) -> Record:
    """A curve of one point, as a flat one on another's grid."""

    def flat(one: Record) -> Record:
        def everywhere(values: Floats) -> Read:
            return lambda x: np.repeat(values, len(x), axis=-1)

        estimate, draws = everywhere(one.estimate), everywhere(one.draws())
        reader = Reader(estimate, draws, like.any_reader.count, (-np.inf, np.inf))
        facts = like.provenance._replace(rows=one.provenance.rows, seeds=one.provenance.seeds)
        values = estimate(like.x), like.count, Draws(draws(like.x))
        return Record(like.x, *values, provenance=facts, reader=like.reader and reader)

    return point.linear(flat)


def _keeps_shape(function: Callable[..., Floats], operands: Sequence[Any]) -> bool:
    """Whether it only shifts or stretches one curve."""
    numbers = [one for one in operands if not isinstance(one, Record) and not np.ndim(one)]
    is_affine = function in _SUMS or (function is np.multiply and all(numbers))
    is_affine |= function is np.divide and isinstance(operands[0], Record)
    return is_affine and len(numbers) == len(operands) - 1


def rearranged(curves: Sequence[Record]) -> list[Record]:
    """
    Quantiles that never cross, as each draw's are sorted at every point.

    That brings them no further from the truth (Chernozhukov, Fernández-Val and Galichon 2010).
    """

    def ranked(rank: int, *values: Floats) -> Floats:
        return np.sort(values, axis=0)[rank]

    if len(curves) == 1:
        return list(curves)
    found = (combine(partial(ranked, rank), *curves) for rank in range(len(curves)))
    return [
        replace(
            own,
            estimate=new.estimate,
            draws=new.draws,
            reader=own.reader and new.reader and replace(new.reader, count=own.reader.count),
        )
        for own, new in zip(curves, found, strict=True)
    ]


def _roots(function: Callable[..., Floats], operands: Sequence[Any]) -> dict[Hashable, Root]:
    """The errors of a linear function of normal curves. Any other has only its draws."""
    curves = [one for one in operands if isinstance(one, Record)]
    is_sum = function in _SUMS
    is_multiple = len(curves) == 1 and (
        function is np.multiply or (function is np.divide and operands[0] is curves[0])
    )
    if not (is_sum or is_multiple) or not all(curve.roots for curve in curves):
        return {}

    def part(one: Any, key: Hashable) -> Any:
        if isinstance(one, Record) and key in one.roots:
            return one.of_root(key)
        return 0 if is_sum else one

    roots = {key: root for curve in curves for key, root in curve.roots.items()}
    return {
        key: combine(function, *(part(one, key) for one in operands)).as_root(root.df)
        for key, root in roots.items()
    }


def negated(curve: Record) -> Record:
    """Minus the curve, within minus its bounds."""
    return replace(combine(np.negative, curve), bounds=(-curve.bounds[1], -curve.bounds[0]))


def _constant(value: Any, like: Record) -> Record:
    """A number, or an array of one per point, which is interpolated between them."""
    name, x = "what a curve is combined with", like.positions
    values = results.numbers(name, value)
    if values.ndim == 0:
        read: Any = lambda at: values  # noqa: E731
        span = -np.inf, np.inf
    else:
        read = partial(between, x, results.per_point(name, values, len(x)))
        span = x.min(), x.max()
    reader = None if like.provenance.discrete else Reader(read, read, read, span)
    return Record(like.x, values, like.count, Draws(values), reader=reader)


def _operators(function: np.ufunc) -> tuple[Callable[[Any, Any], Any], Callable[[Any, Any], Any]]:
    """The method for a binary operator, and the reflected one."""
    return (lambda a, b: a._apply(function, a, b)), (lambda a, b: a._apply(function, b, a))


class Arithmetic:
    """Operators and numpy's functions, but no comparisons, so that `==` is still identity."""

    def _apply(self, function: np.ufunc, *operands: Any) -> Any:
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            return NotImplemented
        return self._apply(ufunc, *inputs)

    # pandas then leaves `series - curve` to the curve.
    __pandas_priority__ = 5000

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __pow__, __rpow__ = _operators(np.power)

    def __neg__(self) -> Any:
        return self._apply(np.negative, self)

    def __abs__(self) -> Any:
        return self._apply(np.absolute, self)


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
