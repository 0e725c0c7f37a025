"""Which random effects a mixed model has, and their covariance D, by REML."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import eval_legendre

from ...arrays import Floats, chunks, whitening
from ...data.units import start_together
from ...inference.dependence import from_eigen
from ...inference.observations import Factor, Observations, factors_of
from ..design import Design
from ..terms.spline import Warp

# The subjects' SD is at most so many times the noise's, which leaves the level some information.
_MOST_SD = 1e3
# A search starts with at least so much for each, as an SD of 0 is always a stationary point.
_FIRST_SD = 0.3
# The share of a shape that subjects must show. Empirical.
_LEAST_SEEN = 0.2
# To scale the effects, the spread must fall by this factor among so many parts of x. Empirical.
_FADED, _SPREAD_PARTS = 4, 16
# A bend in the spread's logarithm costs as much as a misfit in so many rows. Empirical.
_GRADUATION = 4
_SUBJECTS_EFFECTS = ((0, 1), (0, 1))  # the axes that two tables are summed over


class RandomEffects(NamedTuple):
    """The subjects, and what is taken out of their rows."""

    subjects: Factor
    names: tuple[str, ...]
    z: Floats  # (effects, rows)
    shrinkage: Floats  # (subjects, effects, effects): C
    root: Floats  # L, where D = LLᵀ
    deviance: float
    spread: Warp = np.ones_like  # the function of x that each effect is in proportion to


class Moments(NamedTuple):
    """
    All that REML needs. U is an orthonormal X, with y's residual from that as a last column.

    Each subject's Z is Q·R, where Q is orthonormal.
    """

    r: Floats  # (subjects, effects, effects)
    qu: Floats  # (subjects, effects, columns): QᵀWU
    within: Floats  # the cross-products of what no subject's own effects explain of U
    weight: Floats  # of each subject
    residual_df: float

    @classmethod
    def of(cls, zz: Floats, zu: Floats, weight: Floats, residual_df: float) -> Moments:
        """From each subject's ZᵀWZ and ZᵀWU."""
        values, vectors = np.linalg.eigh(zz)
        size = np.sqrt(values * (values > 1e-10 * values[:, -1:]))[:, :, None]
        qu = vectors.swapaxes(1, 2) / np.where(size > 0, size, np.inf) @ zu
        r, stacked = size * vectors.swapaxes(1, 2), qu.reshape(-1, zu.shape[2])
        values, vectors = np.linalg.eigh(np.eye(zu.shape[2]) - stacked.T @ stacked)
        return cls(r, qu, from_eigen(values.clip(0), vectors), weight, residual_df)

    def deviance(self, root: Floats) -> tuple[float, Floats]:
        """−2 log of the restricted likelihood, and its gradient in L, where D = LLᵀ."""
        count, size, width = self.qu.shape
        loadings = np.tensordot(self.r, root, 1)
        inner = np.eye(size) + loadings @ loadings.swapaxes(1, 2).copy()
        inverse, parts = np.linalg.inv(inner), list(chunks(count, 1000))
        between = sum(
            np.tensordot(self.qu[p], inverse[p] @ self.qu[p], _SUBJECTS_EFFECTS) for p in parts
        )
        lower = np.linalg.cholesky(self.within + between)  # of UᵀV⁻¹U
        times = np.append(np.ones(width - 1), self.residual_df)
        value = self.weight @ np.linalg.slogdet(inner)[1] + 2 * times @ np.log(np.diag(lower))
        whiten = np.linalg.inv(lower).T * np.sqrt(times)
        whites = (inverse[p] @ np.tensordot(self.qu[p], whiten, 1) for p in parts)
        squares = np.concatenate([np.einsum("sip,sjp->sij", one, one) for one in whites])
        slope = (self.weight[:, None, None] * inverse - squares) @ loadings
        return value, 2 * np.tensordot(self.r, slope, _SUBJECTS_EFFECTS)

    def best(self, start: Floats, tolerance: float) -> tuple[Floats, float]:
        """The L of least deviance, and that deviance. The `tolerance` is of its mean gradient."""
        free, scale = np.tril_indices(len(start)), len(self.weight)
        start = start + np.diag(np.copysign((_FIRST_SD - abs(own := np.diag(start))).clip(0), own))

        def root_of(values: Floats) -> Floats:
            root = np.zeros_like(start)
            root[free] = np.sinh(values)
            return root

        def objective(values: Floats) -> tuple[float, Floats]:
            value, gradient = self.deviance(root_of(values))
            return value / scale, gradient[free] * np.cosh(values) / scale

        bounds = [np.arcsinh([-_MOST_SD, _MOST_SD])] * len(free[0])
        options = {"ftol": 1e-13, "gtol": tolerance}
        found = minimize(
            objective, np.arcsinh(start[free]), jac=True, bounds=bounds, options=options
        )
        return root_of(found.x), found.fun * scale


def mean_weight(observations: Observations, subjects: Factor) -> Floats:
    """That of each subject's rows, which weighs the subject as a whole."""
    return subjects.sums(observations.weight) / np.bincount(subjects.of_row)


def products(subjects: Factor, weight: Floats, z: Floats) -> Floats:
    """(subjects, effects, effects): ZᵀWZ."""
    return np.array([[subjects.sums(weight * a * b) for a in z] for b in z]).transpose(2, 0, 1)


class Unpenalised:
    """The fit with no penalty and no random effects, from which REML judges any such effects."""

    def __init__(self, design: Design, subjects: Factor, allowed: Floats | None = None) -> None:
        """Its coefficients combine the `allowed` columns, if any are given."""
        self.design, self.subjects, weight = design, subjects, design.weight
        basis = np.eye(design.size) if allowed is None else allowed
        gram = basis.T @ design.raw_gram @ basis
        scale = np.where(np.diag(gram) > 0, np.diag(gram), 1) ** -0.5
        self.basis = basis = basis * scale @ whitening(gram * np.outer(scale, scale), 1e-9)
        y = design.observations.problem.sample.y
        y = y - y.mean() * design.terms.has_intercept
        self.residual = y - design.raw_times(basis @ (design.raw_total(weight * y) @ basis))
        self.squares, self.residual_df = weight @ self.residual**2, len(y) - basis.shape[1]
        self.is_exact = self.residual_df < 1 or self.squares <= 1e-20 * (weight @ y**2)
        self.weight = mean_weight(design.observations, subjects)

    def best(self, names: tuple[str, ...], z: Floats, start: Floats) -> RandomEffects:
        """These effects with the likeliest covariance, whose root is sought from a `start`."""
        design, subjects, weight = self.design, self.subjects, self.design.weight
        zz = products(subjects, weight, z)
        zu = np.empty((subjects.size, len(z), self.basis.shape[1] + 1))
        for one, row in zip(z, zu.swapaxes(0, 1), strict=True):
            row[:, :-1] = design.raw_sums(subjects, weight * one) @ self.basis
            row[:, -1] = subjects.sums(weight * one * self.residual) / np.sqrt(self.squares)
        # A line is to match other software. Any other fit needs D only to a part of its error.
        is_line = not design.terms.smooths and "curvature" not in names
        tolerance = 1e-6 if is_line else 0.2 / np.sqrt(subjects.size)
        root, deviance = Moments.of(zz, zu, self.weight, self.residual_df).best(start, tolerance)
        values, vectors = np.linalg.eigh(root.T @ zz @ root)
        left = (1 + values.clip(0)) ** -0.5
        shrinkage = from_eigen(left**2 / (1 + left), root @ vectors)
        return RandomEffects(subjects, names, z, shrinkage, root, deviance)


def _supported_degree(x: Floats, subjects: Factor, most: int) -> int:
    """
    The highest power of x, up to `most`, in which the subjects' paths can be carried over all of x.

    One that was seen along a share c of x shows c to that power of such a shape. Subjects that
    start together may always have a slope, as the allowance for dropout rests on it. Only
    they may bend, as a bend that is carried back before a subject's start runs wild.
    """
    paths = pd.Series(x).groupby(subjects.of_row)
    share = (paths.max() - paths.min()) / (np.ptp(x) or 1)
    seen = sum((share**k).mean() >= _LEAST_SEEN for k in range(1, most + 1))
    return max(seen, 1) if start_together(x, subjects.of_row) else min(seen, 1)


def _candidates(design: Design, subjects: Factor) -> Iterator[Iterable[tuple[str, Floats]]]:
    """
    Runs of columns that may have a random coefficient, each if the one before it has.

    They are polynomials, as far as the curve can follow those. Any other shape would take part of
    the mean for the subjects' own, as a slope within a binned mean's bin would.
    """
    terms, curve = design.terms, design.curve
    gram = design.raw_gram[terms.of_curve, terms.of_curve]
    x = terms.problem.sample.direction * terms.problem.sample.whole_x
    degree = _supported_degree(x, subjects, min(one.most_degree for one in terms.curve.bases))
    scaled = 2 * (x - x.min()) / (np.ptp(x) or 1) - 1

    def power(k: int) -> Floats:
        values = eval_legendre(k, scaled)
        values = (values - values.mean()) / (values.std() or 1)
        return curve.times(np.linalg.lstsq(gram, curve.total(design.weight * values), 1e-12)[0])

    yield (("curvature" if k > 1 else "slope", power(k)) for k in range(1, degree + 1))
    if (treatment := terms.problem.treatment) is not None:
        run = [("effect", treatment.of_row), ("trend in that", treatment.of_row * power(1))]
        yield run[: 1 + degree]


def _fading_spread(fit: Unpenalised) -> Warp | None:
    """
    The rows' spread about a spline, if it fades along x and subjects drop out.

    An even level would carry what a subject has at a drug's peak to where all are alike. Where few
    leave, nothing is carried.
    """
    sample, subject = fit.design.observations.problem.sample, fit.subjects.of_row
    rows = pd.DataFrame({"x": sample.direction * sample.whole_x, "size": np.abs(fit.residual)})
    x, last = rows.x.to_numpy(), rows.x.groupby(subject).max().quantile(0.1)
    if not fit.design.terms.smooths or last > x.max() - np.ptp(x) / 10:
        return None
    parts = rows.groupby(np.ceil(rows.x.rank(pct=True) * _SPREAD_PARTS))
    (places, sizes), count = parts.mean().to_numpy().T, parts.size().to_numpy()
    if (np.maximum.accumulate(sizes) <= _FADED * sizes).all() or not start_together(x, subject):
        return None
    # The curve will be free to take this shape, so its kinks are graduated (Whittaker 1923).
    bends, logs = np.diff(np.eye(len(count)), 2), np.log(sizes / sizes.mean() + 1e-3)
    sizes = np.exp(np.linalg.solve(np.diag(count) + _GRADUATION * bends @ bends.T, count * logs))
    order = np.argsort(places := sample.direction * places)
    return lambda x: np.interp(x, places[order], sizes[order])


def chosen_effects(design: Design) -> RandomEffects:
    """A level, and each further effect that enough subjects show and that lowers Akaike's AIC."""
    (subjects,) = factors_of([design.observations.problem.sample.columns["subject"]])
    fit = Unpenalised(design, subjects)
    level = fit.weight[subjects.of_row] ** -0.5
    if subjects.size == len(level) or fit.is_exact:
        none = np.zeros((subjects.size, 1, 1))
        return RandomEffects(subjects, ("level",), level[None], none, none[0], 0)
    found = fit.best(("level",), level[None], np.eye(1))
    if (spread := _fading_spread(fit)) is not None:
        uneven = level * spread(design.observations.problem.sample.whole_x)
        scaled = fit.best(("level",), uneven[None], np.eye(1))
        if scaled.deviance < found.deviance - 2 * _SPREAD_PARTS:
            found, level = scaled._replace(spread=spread), uneven
    for run in _candidates(design, subjects):
        for name, column in run:
            z = np.vstack([found.z, level * column])
            zz = products(subjects, design.weight, z)
            can_show = np.linalg.det(zz) > 1e-9 * zz.diagonal(0, 1, 2).prod(axis=1)
            if can_show.sum() < len(z) * (len(z) + 1) / 2:  # the parameters of D
                break
            more = fit.best((*found.names, name), z, np.pad(found.root, (0, 1)))
            if more.deviance >= found.deviance - 2 * len(z):
                break
            found = more._replace(spread=found.spread)
    return found
