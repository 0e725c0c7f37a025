"""The kinds of noise that a series may have: what is known to be white, and what may carry over."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..inference.variance import NORMAL_DISPERSION, smooth_ratio, trust_under_ties
from .arma import Arma, partial_correlations
from .noise import Found, Noise
from .steps import StepMeans, Steps

# The correlations from one step to the next. Their prior is even over this list.
_RHOS = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.78, 0.85, 0.9, 0.93, 0.95, 0.97, 0.985, 0.995])
# These are empirical. Noise must turn over so many times: what is slower is a smooth's trend.
FEWEST_TURNS, MANY_TURNS, _TURNS = 10, 40, 4
# The shares of the variance that the AR part may have beside a smooth, and the fewest frequencies
# to choose one by.
_SHARES, _FEWEST_WAVES = np.array([1, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1]), 8
# Where no smooth could follow a wander, these are all tried. Each has these odds against it, as
# independent rows can hardly rule it out.
_USUAL_SHARES = {0.6: 2, 0.3: 3, 0.1: 3, 0.03: 3}
# Between steps that are unusually close, even a little white noise would pass for a low ρ.
_CLOSE_SHARES = (0.93, 0.75)
# The SD of the change in the log of a step's weight, beyond which it is asked what weights mean.
_UNEVEN_WEIGHTS = 0.2
# The longest lag or window.
_MOST_LAGS = 60
# The white noise that rounding adds to a rolling mean, as a share of what one step adds. Empirical.
_UNROLLED = 0.01


class Family(NamedTuple):
    """A kind of noise, but for its correlation."""

    noise: Callable[[float], Noise]
    most: float  # the greatest correlation that it may have
    mimics_trend: bool = False  # it is so like a smooth in white noise that it needs a check
    is_counted: bool = False  # its white part is that of the counts
    against: float = 0  # the log odds, for what the steps themselves chose of it
    is_higher: bool = False  # its order is over 1, so that it is never white

    @property
    def rhos(self) -> Floats:
        """The correlations that are tried."""
        return _rhos(self.most)

    @property
    def places(self) -> Floats:
        """Many values of atanh ρ, which are equally likely beforehand."""
        order = np.arange(len(rhos := self.rhos))
        return np.arctanh(np.interp(np.linspace(0, order[-1], 200), order, rhos))


def families_of(
    steps: Steps,
    means: StepMeans,
    net: Floats,
    is_smooth: bool,
    nugget: Floats | None,
    unevenness: Floats,
) -> list[Family]:
    """The kinds of noise that are worth weighing. The first is the plainest."""
    bends = np.diff(net, 2)
    # Noise that is large in one stretch only must turn over within it, or an outbreak is noise.
    length = unevenness.sum() ** 2 / (unevenness @ unevenness) * steps.spacing
    most = np.exp(-min((FEWEST_TURNS if is_smooth else _TURNS) / length, 2))
    if nugget is not None and (steps.has_replicates or means.counted is not None):
        if own := _own_correlation(bends, nugget):
            # A wander beyond the units' own noise is the level that they measure.
            nugget, most = None, min(most, own) if is_smooth else most
    elif steps.are_runs:  # the rows of a run are alike
        nugget = None
    by_weight = unevenness / means.weight

    def free(carried: Floats, share: float, rho: float) -> Noise:
        carry = Arma.first_order(rho, steps.apart)
        return Noise(carry, np.sqrt(share * carried), (1 - share) * by_weight)

    def latent(share: float, rho: float) -> Noise:
        assert nugget is not None
        carry = Arma.first_order(rho, steps.apart)
        usual = -carry.band[1, :-1].mean()
        shared = unevenness * _shared_variance(bends, nugget, unevenness, share, usual)
        return Noise(carry, np.sqrt(share * shared), nugget + (1 - share) * shared)

    kinds: list[Any] = [partial(free, by_weight) if nugget is None else latent]
    if nugget is None and np.diff(np.log(means.weight)).std() > _UNEVEN_WEIGHTS:
        # The weights need not be precisions.
        level = means.smooth(by_weight)
        kinds.append(partial(free, level))
    family = partial(Family, is_counted=nugget is not None and nugget is means.counted)
    families = [family(partial(one, 1), most) for one in kinds]
    plain = kinds[-1](1, 0)
    unknown = np.mean(plain.sd**2 / plain.variance)  # the rest is known to be white
    for share in _CLOSE_SHARES if steps.is_uneven else ():
        # The more that is white, the more a slow wander is the level that the rows measure.
        turns = is_smooth * np.interp(share * unknown, [0.6, 1], [MANY_TURNS, FEWEST_TURNS])
        families.append(family(partial(kinds[-1], share), min(most, np.exp(-turns / length))))
    families += _rolling_means(bends, by_weight, most) if nugget is None else []
    if not is_smooth:
        usual = _USUAL_SHARES.items() if nugget is None else ()
        return families + [family(partial(kinds[-1], s), most, against=np.log(n)) for s, n in usual]
    most = min(most, np.exp(-MANY_TURNS / length))
    if (share := _carried_share(net, plain.variance, most) / unknown) < 0.95:
        families.append(family(partial(kinds[-1], share), most, True, against=np.log(2)))
    return families


def _rolling_means(bends: Floats, variance: Floats, most: float) -> list[Family]:
    """
    The family of a rolling mean or a year-on-year change, if the steps look like one.

    A shock leaves such a mean one window after it came in. So second differences that are a window
    apart have a correlation of −1/2, whatever the trend.
    """
    count, bends = len(variance), bends / np.sqrt(variance[1:-1])
    bends = bends.clip(*np.percentile(bends, [2.5, 97.5]))  # so that no two steps decide
    windows = np.arange(3, min(count // 5, _MOST_LAGS) + 1)
    once, twice = ([bends[lag:] @ bends[:-lag] for lag in windows * n] for n in (1, 2))
    lagged = once + np.maximum(twice, 0)  # a cycle has such a dip too, but then a peak
    if lagged.min(initial=0) >= -max(1 / 4, 4 / np.sqrt(count)) * (bends @ bends):  # or by chance
        return []
    window = int(windows[lagged.argmin()])

    def noise(rho: float) -> Noise:
        carry = Arma.rolling(rho, window, count)
        return Noise(carry, np.sqrt(variance), variance * _UNROLLED / window)

    return [Family(noise, most, against=np.log(len(windows)), is_higher=True)]


def higher_order(found: Found, most: float, is_smooth: bool) -> list[Family]:
    """
    The family of AR(p), if the residuals plainly show a lag beyond the first (Bühlmann 1998).

    Their partial correlations give its shape. Its long-run variance is that of AR(1) if their atanh
    sum to atanh ρ. That sum is what a trend takes from residuals, so it is left to REML.
    """
    sd, count = np.sqrt(found.noise.variance), len(found.residual)
    reach = count / max(found.edf, 2)  # the steps that the trend averages over
    if reach < 2 * found.inflation:  # it has taken half of the noise, and so changed its shape
        return []
    seen = partial_correlations(found.residual / sd, min(int(reach / 3), _MOST_LAGS))
    if np.prod(1 - seen**2) < 1e-4:  # a pattern that repeats exactly leaves no innovations
        return []
    lags = 1 + np.arange(len(seen))
    cost = (np.log(count) / 2 + np.log(lags)) * (lags > 1)  # BIC, and the search for the lag
    shows = -(count - lags) * np.log(1 - seen**2) / 2 >= cost
    if (order := lags[shows].max(initial=1)) == 1:
        return []
    order = min(order + 1, len(seen))  # so that the band allows for what the others may leave
    start, give = np.arctanh(seen[:order]), 1 / (1 - seen[:order] ** 2)

    def noise(rho: float) -> Noise:
        moved = start + (np.arctanh(rho) - start.sum()) * give / give.sum()
        return Noise(Arma.of_partial(np.tanh(moved), count), sd)

    against = np.where(shows, cost, 1 / 2)[:order].sum()
    return [Family(noise, most, is_smooth, against=against, is_higher=True)]


def white_noise(steps: Steps, means: StepMeans, bends: Floats) -> tuple[Floats | None, Floats]:
    """The variance that its own rows give each step, if that is known; and how uneven noise is."""
    is_binary = steps.problem.sample.is_binary
    has_own = not steps.is_contrast  # what a contrast leaves within a step is not its noise
    if has_own and means.counted is not None and (is_binary or not steps.has_replicates):
        return means.counted, np.ones(steps.count)
    is_known = has_own and steps.rows.mean() >= 1.25 and means.within.sum() > 0
    if is_known:
        variance = smooth_ratio(means.bins, means.within, steps.rows - 1, NORMAL_DISPERSION)
    else:  # neighbouring bends share their steps, so each tells half as much
        squares = np.pad(bends**2 / np.convolve(1 / means.weight, [1, 4, 1], "valid"), 1, "edge")
        variance = means.smooth(squares + 1e-300, 2)
        variance **= trust_under_ties(means.bins)
    return variance / means.weight if is_known else None, variance / variance.mean()


def _carried_share(net: Floats, variance: Floats, most: float) -> float:
    """
    The share of the variance that AR(1) has, if white noise seems to be added to it, or else 1.

    It is by Whittle's likelihood and AIC, from the waves that are too quick to be the trend.
    """
    slowest = FEWEST_TURNS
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


def _own_correlation(bends: Floats, nugget: Floats) -> float:
    """
    The greatest plausible correlation of the noise from a step's own rows, or 0 if that is new.

    If the rows are the same units again, their means are more even than their scatter implies. The
    second differences of AR(1) have 6 − 8ρ + 2ρ² times its variance.
    """
    ratio = np.mean(bends**2 / np.convolve(nugget, [1, 4, 1], "valid"))
    margin = np.exp(-5 / np.sqrt(len(bends)))  # 2.5 standard errors
    return float(2 - np.sqrt(1 + 3 * ratio * margin)) if ratio <= margin else 0


def _shared_variance(
    bends: Floats, nugget: Floats, unevenness: Floats, share: float, carry: float
) -> float:
    """The AR part's variance, from how far the second differences exceed what the nugget gives."""
    white, own = np.convolve(nugget, [1, 4, 1], "valid"), unevenness[1:-1]
    own = own * (6 - share * (8 * carry - 2 * carry**2))
    least = variance = 0.01 * float(np.median(white / own))
    for _ in range(4):
        weight = own / (white + variance * own) ** 2
        variance = max(weight @ (bends**2 - white) / (weight @ own), least)
    return variance


def _rhos(most: float) -> Floats:
    return np.append(_RHOS[np.arctanh(_RHOS) + 0.05 < np.arctanh(most)], min(most, 0.998))
