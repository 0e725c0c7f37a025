"""
Which noise a series has.

A slow wander can be read as trend or as noise, and to settle either first gets the other wrong. So
each correlation ρ is weighed by its restricted likelihood (REML), with the trend's smoothness and
the shape of its penalty integrated out (Wang 1998).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats
from ..inference.variance import trust_under_skew
from .families import FEWEST_TURNS, MANY_TURNS, Family, families_of, higher_order, white_noise
from .noise import Found, Noise
from .outliers import additive_outliers, event_length
from .steps import StepMeans, Steps
from .trend import LARGEST, SIZE, Trend, suppler

# Counts or replicates at even numbers are often of doses or ages. These are the odds of that,
# unless there are more numbers than anyone has years.
_NOT_TIME, _MOST_AGES = 6, 120
# A wander that lasts for more steps than this is drawn, unless it turns over many times. Empirical.
_LONG_MEMORY = 100
# The slow waves whose power is looked at, and the p below which it is believed. A smooth asks
# for more, as the first few may be the rest of its own trend. Empirical.
_SLOW_WAVES, _SLOW_WAVES_OF_SMOOTH = (8, 0.2), (16, 0.025)

log_sum = np.logaddexp.reduce


def serial_noise(steps: Steps, means: StepMeans, fixed: Floats, net: Floats) -> Found:
    """
    The noise about `fixed` columns, and about any smooth curve that the `means` have.

    `net` is the means, less whatever of those columns or of another x shows from step to step.
    """
    is_smooth = means.x is not None and steps.is_trending  # so the curve can follow any wander
    # One wild step would pass for a low ρ, so it is set aside, and is then white noise of its own.
    wild = additive_outliers(net, means)
    means, net = means._replace(value=means.value - wild), net - wild
    nugget, unevenness = white_noise(steps, means, np.diff(net, 2))
    fit = partial(_weighed_noise, steps, means, fixed, net, is_smooth, nugget)
    found = fit(unevenness)
    if steps.is_uneven and nugget is None and not found.is_independent:
        # Steps that are far apart differ more, which would pass for a larger variance.
        variance = means.smooth(fit(np.ones(steps.count)).innovations[:, 0] ** 2 + 1e-300)
        found = fit(unevenness := variance / variance.mean())
    if not found.is_independent:
        # Skewed noise is large just where it is high, so weights for it would erase its peaks.
        even = found.residual / np.sqrt(found.noise.variance / unevenness)
        trust = trust_under_skew(even, found.inflation)
        if np.ptp(np.log(unevenness)) * (1 - trust) > np.log(2):
            found = fit(unevenness**trust / np.mean(unevenness**trust))
    # Counts have outbreaks by nature, and a supple curve's band would be vast on their link.
    are_counts = means.counted is not None or steps.problem.sample.is_binary
    if is_smooth and steps.x is not None and not are_counts:
        found = _with_swings(found, partial(fit, found.unevenness), steps, means)
    found = found.with_outliers(wild) if wild.any() else found
    is_clock = steps.is_trending and not steps.is_cross_section
    return _with_slow_power(found, steps, means) if is_clock else found


def _with_slow_power(found: Found, steps: Steps, means: StepMeans) -> Found:
    """
    The same, raised to the power of the slowest waves that the curve leaves, if that is greater.

    The likelihood fits ρ to the many quick waves, but the curve's error is made of slow ones. A
    good year or a long memory shows only there (Müller 2007; Lazarus and others 2018).
    """
    first = int(max(found.edf, found.least_edf, 2))
    count, level = _SLOW_WAVES if means.x is None else _SLOW_WAVES_OF_SMOOTH
    # Within the noise's own memory, the excess may be events that a smooth should go on drawing.
    memory = 1 if means.x is None else max(found.inflation / steps.spacing, 1)
    if found.is_independent or 3 * (first + count) * memory > steps.count:
        return found
    waves = found.noise.whitened(steps.cosines(first + count))
    power = np.mean((found.innovations[:, 0] @ np.linalg.qr(waves)[0][:, first:]) ** 2)
    if special.chdtrc(count, count * power) > level:
        return found
    noise, df = found.noise.times(power), min(found.df, count)
    return found._replace(noise=noise, inflation=found.inflation * power, df=df)


def _with_swings(
    found: Found, quicker: Callable[[float], Found], steps: Steps, means: StepMeans
) -> Found:
    """
    The same, with the degrees of freedom to draw what no reader would take for noise.

    `quicker` finds the noise again, given the most that ρ may be.
    """
    if length := event_length(found.residual, means):
        # The curve must not swing in gaps. The noise is what is quicker than the event.
        gaps = np.diff(means.time)
        edf = min(1.5 * steps.count / length, gaps.sum() ** 2 / (gaps @ gaps), LARGEST / 2)
        return quicker(np.exp(-2 * edf / 1.5 / steps.count))._replace(least_edf=edf)
    # Years of daily prices are a thin line that wanders. Its band still allows that this is chance.
    memory = max(_LONG_MEMORY * steps.unit / steps.gap, steps.count * steps.spacing / MANY_TURNS)
    most = np.exp(-1 / memory)
    return found._replace(least_edf=quicker(most).edf) if found.noise.carry.rho > most else found


def _weighed_noise(
    steps: Steps,
    means: StepMeans,
    fixed: Floats,
    net: Floats,
    is_smooth: bool,
    nugget: Floats | None,
    unevenness: Floats,
    most: float = 1,
) -> Found:
    """The noise that the steps favour, given their `white_noise` and the `most` that ρ may be."""
    by_weight = unevenness / means.weight
    rows = Noise.white(by_weight if nugget is None else nugget)
    families = families_of(steps, means, net, is_smooth, nugget, unevenness)
    families = [one._replace(most=min(one.most, most)) for one in families]
    is_scaled = nugget is not None
    # Rows that are pooled in a step may share its noise, unless they are counts in a run.
    is_pooled = is_scaled and steps.rows.mean() >= 1.25
    is_shared = is_pooled and (steps.has_replicates or means.counted is None)
    may_be_ages = steps.of_bin is not None and not steps.are_dates and steps.count <= _MOST_AGES
    against = np.log(_NOT_TIME) * may_be_ages

    def weighed(trend: Trend, families: list[Family], scans: Floats) -> Found:
        # A richer family must be twice as likely as the plainest.
        for best in np.argsort(np.log(2) * (np.arange(len(scans)) > 0) - log_sum(scans, axis=1)):
            family, scan = families[best], scans[best]
            if not (family.mimics_trend and _hides_signal(trend, family, scan)):
                break
        if steps.x is None and _may_be_trend(family, scan, steps.count * steps.spacing):
            family, scan = families[0], scans[0]
        white = scans[[not one.is_higher for one in families], 0].max()
        alone = log_sum(trend.log_evidence(rows, True)) if is_scaled else white
        unrelated = np.logaddexp(alone, white) + against if is_scaled else alone
        serial, centre, spread = _posterior(family.places, scan, unrelated)
        # A row's own extra scatter is no dependence, but that which a step's rows share is.
        chance = 1 - (1 - serial) * special.expit(alone - white) if is_shared else serial
        # The variance rises fast with ρ, so doubt about ρ counts for more than its mean. Empirical.
        noise = family.noise(np.tanh(centre * np.sqrt(serial) + spread * serial))
        scale, residual, size, edf = trend.fitted(noise)
        noise = noise.times(scale)
        apart = rows if is_shared else Noise.white(noise.variance)
        inflation = noise.long_run / apart.long_run
        if is_shared:
            noise, inflation = noise.times(inflation ** (chance - 1)), inflation**chance
        # The log of the long-run variance is about 2·atanh(ρ).
        doubt = 4 * serial * (spread + (1 - serial) * centre**2) + 2 / trend.n_free
        facts = unevenness, residual, chance, serial > 0.5
        counted = means.weight if family.is_counted else None
        return Found(noise, 2 / doubt, inflation, *facts, size, counted, edf)

    trend = Trend(means, fixed, min(steps.count + 2, SIZE))
    found = weighed(trend, families, scans := _scans(trend, families))
    # A suppler trend could only show that what looks like dependence is none.
    if is_smooth and not found.is_independent and _has_structure(found):
        trend = suppler(trend, means, fixed, (families[0].noise(0), found.noise))
        found = weighed(trend, families, scans := _scans(trend, families))
    higher = higher_order(found, families[0].most, is_smooth) if means.counted is None else []
    if not higher:
        return found
    return weighed(trend, families + higher, np.vstack([scans, _scans(trend, higher)]))


def _scans(trend: Trend, families: list[Family]) -> Floats:
    """(families, places): the log evidence, less the odds against each family."""
    return np.array([_scan(trend, one) - one.against for one in families])


def _scan(trend: Trend, family: Family) -> Floats:
    """The log evidence at its `places`. It is smooth, so among many ρ every second one will do."""
    rhos = family.rhos
    tried = np.append(rhos[: -1 : 1 + (len(rhos) > 6)], rhos[-1])
    found = [log_sum(trend.log_evidence(family.noise(rho))) for rho in tried]
    return CubicSpline(np.arctanh(tried), found)(family.places)


def _posterior(places: Floats, between: Floats, alone: float) -> tuple[float, float, float]:
    """The chance of any dependence, which is a half beforehand; and atanh ρ's mean and variance."""
    chance = special.expit(log_sum(between) - np.log(len(between)) - alone)
    share = special.softmax(between)
    return float(chance), share @ places, share @ (places - share @ places) ** 2


def _may_be_trend(family: Family, scan: Floats, length: float) -> bool:
    """
    Whether this family's noise may well be as slow as a trend, which an x apart from time leaves.

    Any family but the plainest would fit that alone, and be too sure of the rest.
    """
    is_slow = np.tanh(family.places) > np.exp(-FEWEST_TURNS / length)
    return bool(special.softmax(scan) @ is_slow > 0.25)


def _hides_signal(trend: Trend, family: Family, scan: Floats) -> bool:
    """
    Whether the likeliest noise of this family would hide an event, or a wave that a trend follows.

    An event is a moving mean that is far beyond the others. A wave is by Fisher's (1929) test.
    """
    noise = family.noise(rho := np.tanh(family.places[scan.argmax()]))
    scale, residual, *_ = trend.fitted(noise)
    memory, count, most = round(1 / (1 - rho)), len(residual), LARGEST / 4
    moving = np.abs(uniform_filter1d(residual / np.sqrt(noise.variance), memory, mode="constant"))
    limit = np.sqrt(2 * np.log(count / memory)) + 1
    waves = np.exp(2j * np.pi * np.outer(np.arange(2, most, 0.25), trend.line[:, 1]))
    power = np.abs(waves @ noise.whitened(residual[:, None])) ** 2 / (scale * count)
    is_event = moving.max() > limit * np.median(moving) / special.ndtri(0.75)
    return bool(is_event or power.max() > np.log(most / 0.01))


def _has_structure(found: Found) -> bool:
    """Whether residuals stray too far for this noise, or their innovations are still alike."""
    if len(found.residual) < 2 * SIZE:
        return True
    white = found.innovations[:, 0]
    limit = np.sqrt(2 * np.log(len(white))) + 1
    is_far = np.abs(found.residual / np.sqrt(found.noise.variance)).max() > limit
    lagged = np.array([white[lag:] @ white[:-lag] for lag in range(1, 11)]) / (white @ white)
    return bool(is_far or len(white) * lagged @ lagged > special.chdtri(10, 0.005))
