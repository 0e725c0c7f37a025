"""Tests of a whole curve: that it equals given values, or has a given shape."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..options.errors import ArgumentError, wrong
from .intervals import least_excluding
from .record import Record

SHAPES = ("flat", "linear")


def p_value(curve: Record, null: Floats) -> float:
    """The least α at which the simultaneous band leaves `null` out somewhere."""
    if not np.isfinite(curve.estimate + curve.se).any():
        raise ArgumentError("the curve is undefined at every point, so there is nothing to test.")
    rounding = 1e-9 * np.nanmax(curve.se) + 1e-13 * np.abs(null)
    if curve.normal:
        gap = np.maximum(np.abs(curve.estimate - null) - rounding, 0)
        with np.errstate(all="ignore"):
            return curve.normal.beyond(np.nanmax(np.where(gap == 0, 0, gap / curve.se)))

    def excludes(alpha: float) -> bool:
        lower, upper = curve.interval(1 - alpha, simultaneous=True)
        return bool(((lower > null + rounding) | (upper < null - rounding)).any())

    return least_excluding(excludes, len(curve.draws()) - curve.n_failed)


def calibration_doubt(curve: Record, null: Floats) -> str | None:
    """The warning for a test of y = x, which a log or logit link makes infinitely steep."""
    is_spline = any(summary.edf is not None for summary in curve.provenance.summaries)
    is_diagonal = null.ndim and curve.x.dtype.kind == "f" and np.allclose(null, curve.x, atol=0)
    if not (is_spline and is_diagonal and curve.bounds[0] == 0):
        return None
    link, inverse = ("logit", "expit") if curve.bounds[1] == 1 else ("log", "exp")
    return (
        f"This spline is fitted on the {link} scale, where y = x is too steep near 0 to be "
        "followed, so the test rejects well calibrated predictions too often. Fit it to "
        f"{link}(x), and use curve.p_value({inverse}(curve.x))."
    )


def shape_p_value(curve: Record, shape: str) -> float:
    """By its own fit's test, or if its errors are normal, by Wald's."""
    facts = curve.provenance
    if shape == "linear" and (facts.discrete or facts.period):
        reason = "the curve is of levels or bins" if facts.discrete else "the curve repeats"
        raise wrong("null", shape, f'{reason}, so it cannot be a line; test "flat"')
    if facts.cutoffs:
        remedy = "the curve may jump; use jump(), or fit and test each side of the cutoff alone"
        raise wrong("null", shape, remedy)
    if curve.test is not None:
        return curve.test(shape)
    return wald_p_value(curve.views["log"]() if facts.is_ratio and curve.views else curve, shape)


def wald_p_value(curve: Record, shape: str) -> float:
    """That a normal curve's departures from the nearest constant or line are all chance."""
    if curve.normal is None:
        raise ArgumentError(
            f'p_value("{shape}") needs the fit behind the curve, or a covariance, which stored '
            "fits, given draws and most functions of curves lack. Test the curve as it was fitted; "
            "for a gap between groups, fit one with effect_of; or use Curve.from_covariance."
        )
    known = np.isfinite(curve.estimate)
    x, root = curve.positions[known], curve.normal.root[:, known]
    plain = np.linalg.qr(np.vander(x - x.mean(), 1 + (shape == "linear")))[0]
    rest, departure = (v - v @ plain @ plain.T for v in (root, curve.estimate[known]))
    _, sizes, directions = np.linalg.svd(rest, full_matrices=False)
    used = sizes > 1e-7 * np.linalg.norm(root)
    if not used.any():
        raise ArgumentError(
            f"the model could be nothing but {shape} here, so there is nothing to test. Give x a "
            "term that can bend, such as cr(x, df=4), and keep three or more points."
        )
    length = np.linalg.norm(directions[used] @ departure / sizes[used])
    return curve.normal.tail(int(used.sum()), np.array([length]))
