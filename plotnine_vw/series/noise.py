"""
A series' noise: an AR(1) part that carries over from step to step, and a white one that does not.

A slow wander can be read as trend or as noise, and to settle either first gets the other wrong. So
each correlation ρ is weighed by its restricted likelihood (REML), with the trend's smoothness and
the shape of its penalty integrated out (Wang 1998).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.linalg import cholesky_banded, lapack
from scipy.ndimage import median_filter, percentile_filter, uniform_filter1d

from ..arrays import Floats, whitening
from ..data.bins import Bins
from ..data.problem import Problem
from ..data.sample import Sample
from ..gam.reml import (
    DemmlerReinsch,
    NormalEquations,
    choose_lambda,
    choose_shape,
    uneven_prior,
)
from ..gam.terms.spline import SplineBasis
from ..inference.variance import NORMAL_DISPERSION, smooth_ratio, trust_under_skew, trust_under_ties
from .steps import StepMeans, Steps

# The correlations from one step to the next. Their prior is even over this list.
_RHOS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.78, 0.85, 0.9, 0.93, 0.95, 0.97, 0.985, 0.995])
# These are empirical. Noise must turn over so many times: what is slower is a smooth's trend.
_TURNS_BESIDE_SMOOTH, _TURNS_BENEATH_WHITE, _TURNS = 10, 40, 4
# The shares of the variance that the AR part may have, and the fewest frequencies to choose by.
_SHARES, _FEWEST_WAVES = np.array([1, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1]), 8
# The log odds against such noise beside a smooth, as its share was chosen from the same steps.
_AGAINST = np.log(4)
# The SD of the change in the log of a step's weight, beyond which it is asked what weights mean.
_UNEVEN_WEIGHTS = 0.2
# The trend's basis as a rule, and where that leaves structure in the innovations.
_SIZE, _LARGEST = 60, 160
# Rows are taken as independent unless their long-run variance is so many times that: if
# dependence is more likely than not, and if it is not.
_LEAST_INFLATION, _COSTLY_INFLATION = 1.15, 1.5
# Counts or replicates at even numbers are often of doses or ages. These are the odds of that,
# unless there are more numbers than anyone has years.
_NOT_TIME, _MOST_AGES = 6, 120
# The width of the prior on the log of a scale that is estimated.
_SCALE_PRIOR = 3
# A step is wild if it is off by so many SDs of a move from one step to the next. That SD is this
# percentile of the moves' sizes, among all or among so many nearby, whichever is larger.
_WILD, _WITHIN_SD, _NEARBY = 3, 68, 25

log_sum = np.logaddexp.reduce


class Noise:
    """
    Steps whose covariance is S·C·S + D, where C is the correlation of AR(1), and S, D are diagonal.

    With the filter L that takes φ times the last step from each, L·S⁻¹ leaves a tridiagonal
    covariance BBᵀ. So whitening and colouring are both banded solves.
    """

    def __init__(self, carry: Floats, sd: Floats, nugget: Floats | float = 0.0) -> None:
        """`carry` is φ, the correlation of each step's AR part with the last one's."""
        # Beyond this, the AR part would be lost in rounding.
        self.carry, self.sd, self.nugget = carry, np.maximum(sd, 1e-6 * np.sqrt(nugget)), nugget
        white = nugget / self.sd**2 + 0 * carry
        band = np.array([1 - carry**2 + white, np.append(-carry[1:] * white[:-1], 0)])
        band[0, 1:] += carry[1:] ** 2 * white[:-1]
        self._root = cholesky_banded(band, lower=True, check_finite=False)
        self.log_determinant = 2 * float(np.log(self._root[0] * self.sd).sum())

    def times(self, variance: float) -> Noise:
        """The same noise with its variance multiplied."""
        return Noise(self.carry, self.sd * np.sqrt(variance), self.nugget * variance)

    def whitened(self, values: Floats) -> Floats:
        """The innovations of (steps, columns), which are independent and have variance 1."""
        filtered = np.asfortranarray(values / self.sd[:, None])
        filtered[1:] -= self.carry[1:, None] * filtered[:-1]
        if not self._root[1].any():  # with no white part, there is nothing to solve
            return np.divide(filtered, self._root[0, :, None], out=filtered)
        return lapack.dtbtrs(self._root, filtered, "L", overwrite_b=True)[0]

    def loadings(self, weights: Floats) -> Floats:
        """The part of each innovation in Σ weight · noise, for (steps, columns) of weights."""
        band = np.array([np.ones(len(self.carry)), np.append(-self.carry[1:], 0)])
        passed = lapack.dtbtrs(band, weights * self.sd[:, None], "L", "T")[0]
        found = self._root[0, :, None] * passed
        found[:-1] += self._root[1, :-1, None] * passed[1:]
        return found

    @property
    def variance(self) -> Floats:
        """Of each step."""
        return self.sd**2 + self.nugget

    @property
    def long_run(self) -> float:
        """The variance of the steps' mean, weighted by their precision, times their number."""
        weight = 1 / self.variance
        return float(np.square(self.loadings(weight[:, None])).sum() / weight.sum() / weight.mean())


class Found(NamedTuple):
    """What the steps say of their noise."""

    noise: Noise
    rho: float  # from one typical step to the next, of the AR part
    df: float  # of its long-run variance
    inflation: float  # that variance, over what independent rows would give
    unevenness: Floats  # each step's variance, as a multiple of the usual
    residual: Floats  # each step's, from the trend
    chance: float  # of any dependence
    is_serial: bool  # it more likely than not carries over from step to step
    size: int | None  # of the basis that the trend needs, if that is large
    counted: Floats | None  # each step's information, if its white part is that of its counts

    @property
    def is_independent(self) -> bool:
        """Whether rows that share nothing would do as well."""
        return self.inflation < (_LEAST_INFLATION if self.chance > 0.5 else _COSTLY_INFLATION)

    @property
    def innovations(self) -> Floats:
        """The whitened residuals, as a column."""
        return self.noise.whitened(self.residual[:, None])

    def with_outliers(self, wild: Floats) -> Found:
        """The same, if the steps had these errors besides."""
        noise = self.noise
        share = np.mean(wild**2 / self.unevenness) / np.mean(noise.variance / self.unevenness)
        return self._replace(
            noise=Noise(noise.carry, noise.sd, noise.nugget + wild**2),
            inflation=(self.inflation + share) / (1 + share),
            residual=self.residual + wild,
        )

    def under(self, information: Floats) -> Noise:
        """The noise about another fit: the variance of counts follows what that fit expects."""
        noise = self.noise
        if self.counted is None:
            return noise
        return Noise(noise.carry, noise.sd, noise.nugget * self.counted / information)


class Family(NamedTuple):
    """A kind of noise, but for its correlation."""

    noise: Callable[[float], Noise]
    most: float  # the greatest correlation that it may have
    mimics_trend: bool = False  # it is so like a smooth in white noise that it needs a check
    is_counted: bool = False  # its white part is that of the counts

    @property
    def rhos(self) -> Floats:
        """The correlations that are tried."""
        return _rhos(self.most)


class Trend:
    """The steps' means on `fixed` columns, and on a spline of this `size` if that is not 0."""

    def __init__(self, means: StepMeans, fixed: Floats, size: int) -> None:
        time = (means.time - means.time[0]) / np.ptp(means.time)
        self.line = np.column_stack([np.ones(len(time)), time])[:, : 2 if size else 0]
        fixed = fixed - self.line @ np.linalg.lstsq(self.line, fixed, None)[0] if size else fixed
        fixed = fixed @ whitening(fixed.T @ fixed, 1e-9 * len(time)) if fixed.size else fixed
        self.basis = SplineBasis(Problem(Sample(time, means.value)), size) if size else None
        spline = np.zeros((len(time), 0)) if self.basis is None else self.basis.columns(time)
        columns = np.column_stack([fixed, spline, means.value - means.value.mean()])
        self.columns = np.asfortranarray(columns)  # as whitening wants them
        self.n_fixed, self.n_free = fixed.shape[1], len(time) - fixed.shape[1] - self.line.shape[1]
        self.penalties: list[Any] = [] if self.basis is None else [self.basis.penalty]
        self._null = np.linalg.lstsq(spline, self.line, None)[0]  # the line's coefficients

    def equations(self, noise: Noise) -> tuple[NormalEquations, float]:
        """The spline's whitened equations, and the log determinants that REML adds to them."""
        white, fixed = noise.whitened(self.columns), self.n_fixed
        gram = white.T @ white
        rest = gram[fixed:, fixed:] - gram[fixed:, :fixed] @ np.linalg.solve(
            gram[:fixed, :fixed], gram[:fixed, fixed:]
        )
        free = gram[:fixed, :fixed], self._null.T @ rest[:-1, :-1] @ self._null
        determinants = noise.log_determinant + sum(np.linalg.slogdet(one)[1] for one in free)
        rss, right = max(rest[-1, -1], 1e-300), rest[:-1, -1]
        return NormalEquations(rest[:-1, :-1], right, len(white) - fixed, rss, right), determinants

    def log_evidence(self, noise: Noise, is_scaled: bool = False) -> Floats:
        """The marginal likelihood under each penalty. The noise's scale may be known."""
        (equations, determinants), n = self.equations(noise), self.n_free
        found = [-(equations.rss if is_scaled else n * np.log(equations.rss)) / 2]
        if self.penalties:
            systems = [DemmlerReinsch(equations, one, 2) for one in self.penalties]
            found = [choose_lambda(one, 1 if is_scaled else None).log_evidence for one in systems]
            found = [one - is_scaled * systems[0].unexplained / 2 for one in found]
        # What integrating over an unknown scale leaves, by Laplace's method.
        of_scale = n * (np.log(n) - 1) / 2 + np.log(np.sqrt(4 * np.pi / n) / _SCALE_PRIOR)
        # An uneven penalty that is on offer stands for them all.
        prior = np.log([1] + [uneven_prior(1)] * (len(found) - 1))
        return np.array(found) + prior - determinants / 2 + (0 if is_scaled else of_scale)

    def add_shape(self, noise: Noise) -> None:
        """Offer the penalty's shape that suits this noise, under any noise from now on."""
        assert self.basis is not None
        plain = DemmlerReinsch(self.equations(noise)[0], self.penalties[0], 2)
        self.penalties.append(choose_shape(plain, self.basis, None).penalty)

    def fitted(self, noise: Noise) -> tuple[float, Floats, int | None]:
        """The noise's scale, the residuals, and the size of basis that the trend needs."""
        equations, fixed = self.equations(noise)[0], self.n_fixed
        coefficients, size = np.zeros(0), None
        if self.penalties:
            best = self.log_evidence(noise).argmax() if len(self.penalties) > 1 else 0
            system = DemmlerReinsch(equations, self.penalties[best], 2)
            lam = choose_lambda(system, None).lam
            coefficients = system.coefficients(lam)
            size = len(coefficients) if system.usage(lam) * len(coefficients) > _SIZE / 2 else None
        scale = max(equations.rss - coefficients @ equations.right_side, 1e-14 * equations.rss)
        rest = self.columns[:, -1] - self.columns[:, fixed:-1] @ coefficients
        white = noise.whitened(np.column_stack([self.columns[:, :fixed], rest]))
        rest -= self.columns[:, :fixed] @ np.linalg.lstsq(white[:, :-1], white[:, -1], None)[0]
        return scale / self.n_free, rest, size


def serial_noise(
    steps: Steps, means: StepMeans, fixed: Floats, net: Floats, is_smooth: bool
) -> Found:
    """
    The noise about `fixed` columns, and about a trend that the data choose if it `is_smooth`.

    `net` is the means, less whatever of those columns shows from step to step.
    """
    # One wild step would pass for a low ρ, so it is set aside, and is then white noise of its own.
    wild = _additive_outliers(net, means)
    means, net = means._replace(value=means.value - wild), net - wild
    nugget, unevenness = _white_noise(steps, means, np.diff(net, 2))
    fit = partial(_weighed_noise, steps, means, fixed, net, is_smooth, nugget)
    found = fit(unevenness)
    if not found.is_independent:
        # Skewed noise is large just where it is high, so weights for it would erase its peaks.
        even = found.residual / np.sqrt(found.noise.variance / unevenness)
        trust = trust_under_skew(even, found.inflation)
        if np.ptp(np.log(unevenness)) * (1 - trust) > np.log(2):
            found = fit(unevenness**trust / np.mean(unevenness**trust))
    return found.with_outliers(wild) if wild.any() else found


def _additive_outliers(values: Floats, means: StepMeans) -> Floats:
    """How far each step is from the median of five, if that is wild, or else 0 (Hampel 1974)."""
    off = values - median_filter(values, 5, mode="mirror")
    size = np.sqrt(means.weight)
    moves = np.abs(np.diff(values, prepend=values[1])) * size
    moves *= np.abs(np.diff(means.y, prepend=means.y[1])) > 1e-7 * np.ptp(means.y)
    # Where y mostly stays as it is, each rare event would look wild.
    nearby = percentile_filter(moves, _WITHIN_SD, _NEARBY, mode="mirror")
    usual = np.maximum(nearby, np.percentile(moves, _WITHIN_SD))
    return off * (np.abs(off) * size > _WILD * usual) * (nearby > 0)


def _weighed_noise(
    steps: Steps,
    means: StepMeans,
    fixed: Floats,
    net: Floats,
    is_smooth: bool,
    nugget: Floats | None,
    unevenness: Floats,
) -> Found:
    """The noise that the steps favour, given their `_white_noise`."""
    by_weight = unevenness / means.weight
    rows = Noise(0 * steps.time, np.sqrt(by_weight if nugget is None else nugget))
    families = _families(steps, means, net, is_smooth, nugget, unevenness)
    is_scaled = nugget is not None
    # Rows that are pooled in a step may share its noise, unless they are counts in a run.
    is_pooled = is_scaled and steps.rows.mean() >= 1.25
    is_shared = is_pooled and (steps.has_replicates or means.counted is None)
    may_be_ages = steps.of_bin is not None and not steps.are_dates and steps.count <= _MOST_AGES
    against = np.log(_NOT_TIME) * may_be_ages

    def weighed(trend: Trend) -> Found:
        scans = np.array([_scan(trend, one) - one.mimics_trend * _AGAINST for one in families])
        for best in np.argsort(-log_sum(scans, axis=1)):
            family, scan, white = families[best], scans[best], scans[:, 0].max()
            if not (family.mimics_trend and _hides_signal(trend, family, scan)):
                break
        alone = log_sum(trend.log_evidence(rows, True)) if is_scaled else white
        unrelated = np.logaddexp(alone, white) + against if is_scaled else alone
        serial, centre, spread = _posterior(family.rhos, scan, unrelated)
        # A row's own extra scatter is no dependence, but that which a step's rows share is.
        chance = 1 - (1 - serial) * special.expit(alone - white) if is_shared else serial
        # The variance rises fast with ρ, so doubt about ρ counts for more than its mean. Empirical.
        noise = family.noise(rho := float(np.tanh(centre * np.sqrt(serial) + spread * serial)))
        scale, residual, size = trend.fitted(noise)
        noise = noise.times(scale)
        apart = rows if is_shared else Noise(0 * noise.carry, np.sqrt(noise.variance))
        inflation = noise.long_run / apart.long_run
        if is_shared:
            noise, inflation = noise.times(inflation ** (chance - 1)), inflation**chance
        # The log of the long-run variance is about 2·atanh(ρ).
        doubt = 4 * serial * (spread + (1 - serial) * centre**2) + 2 / trend.n_free
        facts = unevenness, residual, chance, serial > 0.5
        counted = means.weight if family.is_counted else None
        return Found(noise, rho, 2 / doubt, inflation, *facts, size, counted)

    trend = Trend(means, fixed, min(steps.count + 2, _SIZE) * is_smooth)
    found = weighed(trend)
    # A suppler trend could only show that what looks like dependence is none.
    if not is_smooth or found.is_independent or not _has_structure(found):
        return found
    trends = [trend]
    if steps.count > 5 * _SIZE:
        trends.append(Trend(means, fixed, min(steps.count // 4, _LARGEST)))
    for trend, noise in product(trends, (families[0].noise(0), found.noise)):
        trend.add_shape(noise)
    # Of two bases, the larger must earn its keep.
    best = [
        max(one.log_evidence(n).max() for n in (families[0].noise(0), found.noise))
        for one in trends
    ]
    return weighed(trends[np.argmax(best)])


def _families(
    steps: Steps,
    means: StepMeans,
    net: Floats,
    is_smooth: bool,
    nugget: Floats | None,
    unevenness: Floats,
) -> list[Family]:
    """The kinds of noise that are worth weighing. The first is the plainest."""
    steps_apart, bends = np.diff(steps.time, prepend=-np.inf) / steps.gap, np.diff(net, 2)
    # Noise that is large in one stretch only must turn over within it, or an outbreak is noise.
    length = unevenness.sum() ** 2 / (unevenness @ unevenness)
    turns = _TURNS_BESIDE_SMOOTH if is_smooth else _TURNS
    most = np.exp(-min(turns / length, 2))
    if nugget is not None and steps.has_replicates:
        if own := _own_correlation(bends, nugget):
            # A wander beyond the units' own noise is the level that they measure.
            nugget, most = None, min(most, own) if is_smooth else most
    elif means.counted is None and steps.are_runs:  # the rows of a run are alike
        nugget = None

    def latent(rho: float) -> Noise:
        assert nugget is not None
        carry = rho**steps_apart
        shared = _shared_variance(bends, nugget, unevenness, carry[1:].mean())
        return Noise(carry, np.sqrt(shared * unevenness), nugget)

    if nugget is not None:
        return [Family(latent, most, is_counted=nugget is means.counted)]
    level = by_weight = unevenness / means.weight

    def mixed(carried: Floats, share: float, rho: float) -> Noise:
        return Noise(rho**steps_apart, np.sqrt(share * carried), (1 - share) * by_weight)

    families = [Family(partial(mixed, by_weight, 1), most)]
    if np.diff(np.log(means.weight)).std() > _UNEVEN_WEIGHTS:  # which need not be precisions
        level = smooth_ratio(_as_bins(means), by_weight, np.ones(steps.count), NORMAL_DISPERSION)
        families.append(Family(partial(mixed, level, 1), most))
    most = min(most, np.exp(-_TURNS_BENEATH_WHITE / length)) if is_smooth else most
    if steps.x is not None and (share := _carried_share(net, level, most, turns * is_smooth)) < 1:
        families.append(Family(partial(mixed, level, share), most, mimics_trend=is_smooth))
    return families


def _carried_share(net: Floats, variance: Floats, most: float, slowest: int) -> float:
    """
    The share of the variance that AR(1) has, if white noise is added to it, or else 1.

    It is by Whittle's likelihood and AIC, from the waves that are quicker than the `slowest`.
    """
    moves = np.diff(net) / np.sqrt(variance[1:])
    taper = np.sin(np.linspace(0, np.pi, len(moves) + 2)[1:-1])
    power = np.abs(np.fft.rfft((moves - moves.mean()) * taper)[slowest + 1 :]) ** 2
    if len(power) < _FEWEST_WAVES:
        return 1
    cosine = np.cos(2 * np.pi * (np.arange(len(power)) + slowest + 1) / len(moves))
    rho, share = _rhos(most)[:, None], _SHARES[:, None, None]
    spectrum = (1 - cosine) * (1 - share + share * (1 - rho**2) / (1 + rho**2 - 2 * rho * cosine))
    misfit = len(power) * np.log((power / spectrum).mean(axis=2)) + np.log(spectrum).sum(axis=2)
    return float(_SHARES[np.argmin(misfit.min(axis=1) + (_SHARES < 1))])


def _hides_signal(trend: Trend, family: Family, scan: Floats) -> bool:
    """
    Whether the likeliest noise of this family would hide an event, or a wave that a trend follows.

    An event is a moving mean that is far beyond the others. A wave is by Fisher's (1929) test.
    """
    noise = family.noise(rho := np.tanh(_places(family.rhos)[scan.argmax()]))
    scale, residual, _ = trend.fitted(noise)
    memory, count, most = round(1 / (1 - rho)), len(residual), _LARGEST / 4
    moving = np.abs(uniform_filter1d(residual / np.sqrt(noise.variance), memory, mode="constant"))
    limit = np.sqrt(2 * np.log(count / memory)) + 1
    waves = np.exp(2j * np.pi * np.outer(np.arange(2, most, 0.25), trend.line[:, 1]))
    power = np.abs(waves @ noise.whitened(residual[:, None])) ** 2 / (scale * count)
    is_event = moving.max() > limit * np.median(moving) / special.ndtri(0.75)
    return bool(is_event or power.max() > np.log(most / 0.01))


def _as_bins(means: StepMeans) -> Bins:
    ones, none = np.ones(len(means.time)), np.zeros(0, int)
    return Bins(means.time, means.value, ones, means.weight, 0 * ones, none, none)


def _white_noise(steps: Steps, means: StepMeans, bends: Floats) -> tuple[Floats | None, Floats]:
    """The variance that its own rows give each step, if that is known; and how uneven noise is."""
    is_binary = steps.problem.sample.is_binary
    has_own = not steps.is_contrast  # what a contrast leaves within a step is not its noise
    if has_own and means.counted is not None and (is_binary or not steps.has_replicates):
        return means.counted, np.ones(steps.count)
    is_known = has_own and steps.rows.mean() >= 1.25 and means.within.sum() > 0
    bins = _as_bins(means)
    if is_known:
        variance = smooth_ratio(bins, means.within, steps.rows - 1, NORMAL_DISPERSION)
    else:  # neighbouring bends share their steps, so each tells half as much
        squares = np.pad(bends**2 / np.convolve(1 / means.weight, [1, 4, 1], "valid"), 1, "edge")
        variance = smooth_ratio(bins, squares + 1e-300, bins.rows, 2 * NORMAL_DISPERSION)
        variance **= trust_under_ties(bins)
    return variance / means.weight if is_known else None, variance / variance.mean()


def _own_correlation(bends: Floats, nugget: Floats) -> float:
    """
    The greatest plausible correlation of the noise from a step's own rows, or 0 if that is new.

    If the rows are the same units again, their means are more even than their scatter implies. The
    second differences of AR(1) have 6 − 8ρ + 2ρ² times its variance.
    """
    ratio = np.mean(bends**2 / np.convolve(nugget, [1, 4, 1], "valid"))
    margin = np.exp(-5 / np.sqrt(len(bends)))  # 2.5 standard errors
    return float(2 - np.sqrt(1 + 3 * ratio * margin)) if ratio <= margin else 0


def _shared_variance(bends: Floats, nugget: Floats, unevenness: Floats, carry: float) -> float:
    """The AR part's variance, from how far the second differences exceed what the nugget gives."""
    white, own = np.convolve(nugget, [1, 4, 1], "valid"), unevenness[1:-1]
    own = own * (6 - 8 * carry + 2 * carry**2)
    least = variance = 0.01 * float(np.median(white / own))
    for _ in range(4):
        weight = own / (white + variance * own) ** 2
        variance = max(weight @ (bends**2 - white) / (weight @ own), least)
    return variance


def _rhos(most: float) -> Floats:
    return np.append(_RHOS[np.arctanh(_RHOS) + 0.05 < np.arctanh(most)], min(most, 0.998))


def _places(rhos: Floats) -> Floats:
    """Many values of atanh ρ, which are equally likely beforehand."""
    return np.arctanh(np.interp(np.linspace(0, len(rhos) - 1, 200), np.arange(len(rhos)), rhos))


def _scan(trend: Trend, family: Family) -> Floats:
    """The log evidence at the `_places`. It is smooth, so among many ρ every second one will do."""
    rhos = family.rhos
    tried = np.append(rhos[: -1 : 1 + (len(rhos) > 6)], rhos[-1])
    found = [log_sum(trend.log_evidence(family.noise(rho))) for rho in tried]
    return CubicSpline(np.arctanh(tried), found)(_places(rhos))


def _posterior(rhos: Floats, between: Floats, alone: float) -> tuple[float, float, float]:
    """The chance of any dependence, which is a half beforehand; and atanh ρ's mean and variance."""
    places, chance = _places(rhos), special.expit(log_sum(between) - np.log(len(between)) - alone)
    share = special.softmax(between)
    return float(chance), share @ places, share @ (places - share @ places) ** 2


def _has_structure(found: Found) -> bool:
    """Whether residuals stray too far for this noise, or their innovations are still alike."""
    if len(found.residual) < 2 * _SIZE:
        return True
    white = found.innovations[:, 0]
    limit = np.sqrt(2 * np.log(len(white))) + 1
    is_far = np.abs(found.residual / np.sqrt(found.noise.variance)).max() > limit
    lagged = np.array([white[lag:] @ white[:-lag] for lag in range(1, 11)]) / (white @ white)
    return bool(is_far or len(white) * lagged @ lagged > special.chdtri(10, 0.005))
