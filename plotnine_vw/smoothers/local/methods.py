"""Nadaraya-Watson, `locpoly` and loess, which differ in how they size their windows."""

from __future__ import annotations

from ...arrays import UNBOUNDED
from ...data.kernels import KERNELS, kernel_of
from ...data.problem import Problem
from ...data.summary import Summary
from .bandwidth import choose_bandwidth
from .polynomial import LocalPolynomial, refits
from .windows import Window, fixed_window, given_window, nearest_neighbour_window

_DEGREES = ("constant", "linear", "quadratic", "cubic")


def fit_nw(problem: Problem) -> LocalPolynomial:
    """The estimator of Hsiang's paper: a kernel-weighted mean."""
    return _fit_kernel(problem, 0, "Nadaraya-Watson regression")


def fit_locpoly(problem: Problem) -> LocalPolynomial:
    """A kernel-weighted polynomial, whose window widens where rows are few."""
    degree = _degree(problem, 1)
    return _fit_kernel(problem, degree, f"local {_DEGREES[degree]} regression")


def fit_loess(problem: Problem) -> LocalPolynomial:
    """Cleveland's loess, computed directly at every point."""
    span, degree = (problem.settings.span or 0.75) * problem.settings.adjust, _degree(problem, 2)
    window = nearest_neighbour_window(problem.bins, KERNELS["tricube"], degree, span)
    return _model(problem, window, Summary(f"local {_DEGREES[degree]} loess", span=span))


def _degree(problem: Problem, default: int) -> int:
    degree = problem.settings.degree
    return min(default if degree is None else degree, len(problem.bins) - 1)


def _fit_kernel(problem: Problem, degree: int, name: str) -> LocalPolynomial:
    settings, kernel = problem.settings, kernel_of(problem.settings)
    bandwidth = (settings.bw or choose_bandwidth(problem, kernel, degree)) * settings.adjust
    make = given_window if settings.bw else fixed_window
    window = make(problem.bins.x, kernel, degree, bandwidth)
    widened = bool((window.radius(problem.survey) > bandwidth).any())
    summary = Summary(f"{name} ({kernel.name} kernel)", bandwidth=bandwidth, widened=widened)
    return _model(problem, window, summary)


def _model(problem: Problem, window: Window, summary: Summary) -> LocalPolynomial:
    bounds = (0.0, 1.0) if problem.sample.is_binary else UNBOUNDED
    summary = summary._replace(linearised=not refits(problem))
    return LocalPolynomial(problem=problem, fit_summary=summary, bounds=bounds, window=window)
