"""The methods that are regressions: what their settings mean as terms and a likelihood."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..data.problem import Problem
from ..data.units import check_time_is_left
from ..gam.fit_gam import fit_gam, loosened
from ..gam.likelihoods.check_loss import CheckLoss
from ..gam.likelihoods.cox import COX
from ..gam.likelihoods.likelihood import GAUSSIAN, LINEAR_PROBABILITY, Counts, Likelihood
from ..gam.likelihoods.links import LOG, LOGIT, from_statsmodels
from ..gam.likelihoods.mixed import MIXED
from ..gam.likelihoods.negative_binomial import NEGATIVE_BINOMIAL
from ..gam.terms.parametric import Indicators, ModelTerms
from ..gam.terms.spline import Warp, spline_basis
from ..gam.terms.term import Basis, Controls, HeldTerm, Terms
from ..inference.clusters import Clustered
from ..inference.dependence import Dependence
from ..inference.independent import Independent
from ..inference.multipliers import RESAMPLERS, Bootstrap
from ..inference.strata import Stratified
from ..options.errors import ArgumentError, DataError, check_choice, quietly, wrong
from ..options.settings import Settings, is_time_span, season_length
from ..series.seasons import Drift, Season, cycle_facts, whole_cycle
from ..series.steps import Steps, is_evenly_spaced
from ..series.survey import surveyed, with_seasons
from .bounds import quantile_bounds, within_bounds
from .calibration import on_the_better_scale
from .jumps import with_jumps
from .regression import Regression, regression_of
from .ties import by_shares, with_rounding

_POSITIVE = (0.0, np.inf)
FAMILIES: dict[str, Likelihood] = {
    "gaussian": GAUSSIAN,
    "binomial": Counts("binomial", LOGIT, lambda p: p * (1 - p), (0.0, 1.0)),
    "poisson": Counts("Poisson", LOG, np.asarray, _POSITIVE),
    "gamma": Likelihood("gamma", LOG, np.square, _POSITIVE),
    "inverse_gaussian": Likelihood("inverse gaussian", LOG, lambda mean: mean**3, _POSITIVE),
    "negative_binomial": NEGATIVE_BINOMIAL,
}
# Each kind of dependence that a column of the rows asks for. The first one wins.
DEPENDENCES: dict[str, type[Dependence]] = {
    "strata": Stratified,
    "cluster": Clustered,
}
# The family that each kind of count implies.
FAMILY_OF_COUNTS = {"trials": "binomial", "exposure": "poisson"}
# The statsmodels families whose inverse links are usual in a formula, though they suit no spline.
_INVERSE_IN_GLM = {"gamma": "Gamma", "inverse_gaussian": "InverseGaussian"}
# An event study of up to so many periods gets this share of a degree of freedom for each. With all,
# the curve could be anywhere between them. Empirical.
_MOST_PERIODS, _NEARLY_ALL = 40, 0.9
_KINDS = {"binomial": "risk", "poisson": "rate", "negative_binomial": "rate"}


def fit_regression(
    problem: Problem,
    settings: Settings,
    make_basis: Callable[[Problem], Basis],
    name: str,
    likelihood: Likelihood | None = None,
    held: Sequence[HeldTerm] = (),
) -> Regression:
    """A fitted regression, on a basis made for each side of a cutoff. Captions call it `name`."""
    bases = [make_basis(side) for side in problem.sides]
    terms = Terms(problem, bases, [*_held_terms(problem), *held])
    if terms.is_adjusted and not terms.has_intercept:
        remedy = "with anything besides x in it, the model needs its intercept; put it back"
        raise wrong("formula", settings.formula, remedy)
    likelihood = likelihood or likelihood_of(problem, settings)
    terms, dependence = with_dependence(terms, likelihood, settings)
    fit = fit_gam(terms, likelihood, dependence.assumed or dependence, settings.adjust)
    fit = loosened(fit) if settings.argument("monotone") else fit
    model = regression_of(fit, dependence, name, settings.compare)
    facts = cycle_facts([term for term in terms.held if isinstance(term, Season)])
    facts["setting"] = tuple(filter(None, (term.words for term in terms.held)))
    return replace(model, fit_summary=model.fit_summary._replace(**facts))


def _held_terms(problem: Problem) -> list[HeldTerm]:
    sample, has_controls = problem.sample, problem.population and problem.population.names
    has_drift = problem.period and np.ptp(sample.whole_span) >= 3 * problem.period
    return [*([Controls(sample)] if has_controls else []), *([Drift(problem)] if has_drift else [])]


def plain_dependence(problem: Problem, settings: Settings) -> Dependence:
    """The dependence that the rows' columns ask for, with no regard to time."""
    asked = (kind for name, kind in DEPENDENCES.items() if name in problem.sample.columns)
    work = settings.n_boot, settings.n_jobs, settings.progress
    resampler, arguments = RESAMPLERS[settings.resample], settings.resample_args or {}
    return next(asked, Independent)(
        problem, Bootstrap(resampler, arguments, settings.correct, *work)
    )


def dependence_of(problem: Problem, settings: Settings) -> Dependence:
    """The rows' dependence for a smoother that is no regression, as a spline would find it."""
    terms = Terms(problem, list(map(spline_basis, problem.sides)))
    return with_dependence(terms, GAUSSIAN, settings)[1]


def with_dependence(
    terms: Terms, likelihood: Likelihood, settings: Settings
) -> tuple[Terms, Dependence]:
    """The terms with any seasons, and the rows' dependence. A series' is found from a rough fit."""
    problem, sample = terms.problem, terms.problem.sample
    plain = plain_dependence(problem, settings)
    in_time = plain.is_independent and is_series(problem, settings)
    in_blocks = plain.bootstrap.resampler.serial
    if not (in_time or in_blocks or settings.seasons):
        return terms, plain
    steps = Steps(problem, plain.bootstrap.resampler)
    named = [whole_cycle(_period(one, steps), steps) for one in settings.seasons]
    terms = with_seasons(terms, named, steps)
    if not (in_time or in_blocks):
        return terms, plain
    is_binned = problem.discrete and sample.unfolded_x is not None
    is_fixed = terms.curve.bases[0].df is not None
    is_smooth = is_binned or bool(terms.curve_smooths) and not is_fixed
    is_serial = in_time and settings.correlation != "none"
    if is_serial and not in_blocks:
        check_time_is_left(sample)
    is_auto = isinstance(settings.season, str) and not named
    survey = partial(
        surveyed,
        terms,
        likelihood,
        plain.bootstrap,
        steps,
        finds_cycles=in_time and is_auto and not problem.period,
        is_serial=is_serial or in_blocks,
    )
    if not (is_smooth or in_blocks) and settings.correlation == "auto" and steps.is_cross_section:
        # What a line misses of a curve in age is no noise, so noise must show about a smooth too.
        found = survey(is_smooth=True)[0].found
        if found is None or found.is_independent or not found.is_serial:
            return terms, plain
    holds_cycles = is_smooth or is_fixed or settings.cutoff is not None  # or its estimate stays
    series, cycles = survey(is_smooth=is_smooth, keeps_cycles=not holds_cycles)
    if (df := terms.curve.bases[0].df) and not series.is_independent:
        # Its many free shapes leave ρ in doubt. A smoother trend, if that will do, leaves less.
        other = survey(is_smooth=True)[0]
        if other.found and series.found and other.found.edf <= df:
            series = other if other.found.noise.long_run < series.found.noise.long_run else series
    if not is_serial:
        series.assumed = plain
    is_shaped = is_fixed or settings.cutoff is not None or settings.argument("monotone")
    if is_shaped or problem.is_contrast:
        cycles = [one._replace(is_drawn=False) for one in cycles]
    if likelihood.solver:  # a quantile is that of all the seasons that are not drawn
        cycles = [one for one in cycles if one.is_drawn]
    if holds_cycles:
        terms = with_seasons(
            terms, [one for one in cycles if not (is_binned and one.is_drawn)], steps
        )
    if is_serial and series.found and series.found.size and not problem.period:
        terms = terms.resized(series.found.size)
    return terms, series


def is_series(problem: Problem, settings: Settings) -> bool:
    """Whether the rows follow one another in time, if they have no clusters."""
    sample = problem.sample
    if sample.follow_up is not None:
        return False
    if "time" in sample.columns or settings.correlation == "ar1":
        return True
    has_order = not problem.discrete or sample.unfolded_x is not None
    return has_order and (sample.has_dates or is_evenly_spaced(problem))


def _period(season: Any, steps: Steps) -> float:
    """A cycle's length in the units of time."""
    if is_time_span(season) and not steps.are_dates:
        raise wrong("season", season, "time is not dates here; give the period in its own units")
    period = season_length("season", season)
    if period < 1.9 * steps.unit or period > np.ptp(steps.time) / 1.5:
        unit = 'days, and a year is "year"' if steps.are_dates else "the units of time"
        remedy = "the rows must have two or more steps in each cycle, and span one and a half"
        raise DataError(
            f"season={season!r} cannot be told from the curve; {remedy}. A number is in {unit}"
        )
    return period


def fit_spline(problem: Problem, settings: Settings) -> Regression:
    """The default: a penalised cubic spline, which may jump, and keeps to y's bounds."""
    likelihood = likelihood_of(problem, settings)
    model = penalised_spline(problem, settings, likelihood)
    is_free = not (problem.period or problem.is_contrast) and settings.argument("df") is None
    if is_free and settings.cutoff is None and settings.argument("k") is None:
        model = with_jumps(
            model, partial(penalised_spline, settings=settings, likelihood=likelihood)
        )
    refit = partial(penalised_spline, model.problem, settings)
    if is_free and not model.problem.cutoffs:
        model = on_the_better_scale(model, partial(refit, likelihood))
    if given_family(settings):
        return model
    return within_bounds(
        model, refit if likelihood is GAUSSIAN and not settings.argument("df") else None
    )


def penalised_spline(
    problem: Problem, settings: Settings, likelihood: Likelihood, warp: Warp = np.asarray
) -> Regression:
    """A spline in `warp(x)`, with this likelihood."""
    cyclic, kind = "cyclic " * bool(problem.period), f"{likelihood.name} "
    name = f"penalised {kind * (likelihood is not GAUSSIAN)}{cyclic}spline"
    name += " of the transformed predictor" * (warp is not np.asarray)
    size, df = settings.argument("k"), settings.argument("df")
    is_free = not (size or df or problem.cutoffs or settings.changed("adjust"))
    if is_free and 2 < len(problem.bins) <= _MOST_PERIODS and problem.is_event_study:
        # Its effect starts at once, and smoothing would spread that into the periods before.
        size, df = len(problem.bins) + 2, _NEARLY_ALL * len(problem.bins)
    return fit_regression(
        problem, settings, partial(spline_basis, size=size, df=df, warp=warp), name, likelihood
    )


def fit_lm(problem: Problem, settings: Settings) -> Regression:
    """Weighted least squares; or with `event`, a Cox model."""
    if problem.sample.follow_up is not None:
        return _fit_formula(problem, settings, "Cox model", COX)
    likelihood = _least_squares(problem)
    name = f"linear {f'{likelihood.name} ' * (likelihood is not GAUSSIAN)}model"
    return _fit_formula(problem, settings, name, likelihood)


def fit_glm(problem: Problem, settings: Settings) -> Regression:
    """A generalised linear model."""
    if problem.sample.follow_up is not None or is_linear_probability(problem, settings):
        return fit_lm(problem, settings)
    likelihood = likelihood_of(problem, settings, glm=True)
    return _fit_formula(problem, settings, f"{likelihood.name} GLM", likelihood)


def _fit_formula(
    problem: Problem, settings: Settings, name: str, likelihood: Likelihood
) -> Regression:
    make_basis = partial(ModelTerms, formula=settings.formula, namespace=settings.caller.namespace)
    return fit_regression(problem, settings, make_basis, name, likelihood)


def fit_levels(problem: Problem, settings: Settings) -> Regression:
    """The mean at each level of a discrete x. With unit and time effects, an event study."""
    likelihood = likelihood_of(problem, settings)
    name = f"{likelihood.name} model" * (problem.is_adjusted and likelihood is not GAUSSIAN)
    model = fit_regression(problem, settings, Indicators, name, likelihood)
    if model.fit_summary.is_linear_probability and not (problem.is_contrast or problem.absorbed):
        return _as_shares(model)
    return model if given_family(settings) else within_bounds(model, None)


def fit_quantile(problem: Problem, settings: Settings) -> Regression:
    """The conditional quantile `q`, at the average of any controls."""
    if problem.absorbed:
        remedy = "a quantile is biased when each level has few rows; put the effects in controls"
        raise wrong("method", "quantile", f"absorb does not suit it, as {remedy}")
    loss = CheckLoss(q=settings.argument("q", 0.5))
    y = problem.sample.y
    if problem.is_adjusted and np.mean(y == np.quantile(y, loss.q, method="lower")) > max(
        0.1, 5 / len(y)
    ):
        raise DataError(
            "over a tenth of the rows are tied at y's quantile, which then moves in steps that no "
            "adjusted band can follow; add noise to y from 0 up to its step, or fit its mean"
        )
    if settings.formula is not None:
        return _fit_formula(problem, settings, "quantile regression", loss)
    if problem.discrete:
        model = fit_regression(problem, settings, Indicators, "", loss)
        levels = model.predict(problem.bins.x), model.fit.residuals.variance
        steps = None if problem.is_adjusted else by_shares(problem, loss.q, *levels)
    else:
        model = penalised_spline(problem, settings, loss)
        steps = None if problem.is_contrast else with_rounding(problem, model.predict)
    return replace(model, with_steps=steps, bounds=quantile_bounds(problem))


def _as_shares(model: Regression) -> Regression:
    """Least squares on levels of 0 and 1, drawn as counts are if all its means are shares."""
    means = model.predict(model.problem.bins.x)
    is_counted = means.min() >= 0 and means.max() <= 1
    return replace(model, bounds=(0, 1), likelihood=LINEAR_PROBABILITY if is_counted else GAUSSIAN)


def _least_squares(problem: Problem) -> Likelihood:
    return MIXED if "subject" in problem.sample.columns else GAUSSIAN


def likelihood_of(problem: Problem, settings: Settings, glm: bool = False) -> Likelihood:
    """The likelihood that was asked for, or that the rows imply. A `glm` gets its usual link."""
    likelihood = _family_of(problem, settings, glm)
    if likelihood is GAUSSIAN:
        return _least_squares(problem)
    if "subject" in problem.sample.columns:
        raise ArgumentError(
            f"subject makes a mixed model of a Gaussian y, and this fit is {likelihood.name}. Give "
            "the subjects as cluster, for the mean of those who were still observed."
        )
    return likelihood


def _family_of(problem: Problem, settings: Settings, glm: bool) -> Likelihood:
    sample, given = problem.sample, settings.argument("family")
    if sample.follow_up is not None:
        return COX
    if is_linear_probability(problem, settings):
        return GAUSSIAN
    name = family_name(settings, sample.columns, sample.is_binary)
    is_named = name in FAMILIES and isinstance(given, (str, type, type(None)))
    if is_named and glm and name in _INVERSE_IN_GLM:
        from statsmodels.genmod import families

        given, is_named = getattr(families, _INVERSE_IN_GLM[name]), False
    likelihood = FAMILIES[name] if is_named else _from_statsmodels(name, given)
    _check_range(likelihood, *sample.y_range)
    least, most = sample.y_range
    if least == most and (sample.counts is None or least in likelihood.bounds):
        return GAUSSIAN  # nothing varies, and the link may be infinite there
    if problem.absorbed and not likelihood.takes_effects:
        remedy = (
            "absorb takes the Gaussian family, and the Poisson with a log link, as others are "
            "biased when each level has few rows. Use one of those, or put the effects in controls"
        )
        if settings.compare == "odds_ratio":
            raise wrong("compare", "odds_ratio", f"it needs a logit link, but {remedy}")
        raise wrong('method_args["family"]', settings.argument("family"), remedy)
    return likelihood.for_rows(sample)


def _from_statsmodels(name: str, given: Any) -> Likelihood:
    with quietly():
        given = given() if isinstance(given, type) else given
        link = from_statsmodels(given.link)
    ours = FAMILIES.get(name, Likelihood(name, link, given.variance, _POSITIVE))
    return ours.with_link(link, given.variance)


def _check_range(likelihood: Likelihood, least: float, most: float) -> None:
    low, high = likelihood.bounds
    if least < low or most > high:
        allowed = "from 0 to 1" if high == 1 else "of 0 or more"
        remedy = 'choose another method_args={"family": ...}'
        if least < low and (high != 1 or most <= 0):  # as the logarithms of a valid y would
            remedy = (
                "a scale such as scale_y_log10() changes y before the fit, so if there is one, "
                f'use coord_trans(y="log10") in its place. Otherwise {remedy}'
            )
        raise DataError(
            f"the {likelihood.name} family needs y {allowed}, but y runs from {least:g} to "
            f"{most:g}; {remedy}"
        )


def check_family(value: Any) -> None:
    """Require a family's name, or a statsmodels family."""
    if not (hasattr(value, "link") and hasattr(value, "variance")):
        name = value.lower() if isinstance(value, str) else value
        check_choice('method_args["family"]', name, FAMILIES, ", or a statsmodels family")


def given_family(settings: Settings) -> str | None:
    """Our name for the family that was asked for. One that we do not list keeps its class's."""
    given = settings.argument("family")
    if given is None or isinstance(given, str):
        return given and given.lower()
    name = (given if isinstance(given, type) else type(given)).__name__
    return next((ours for ours in FAMILIES if ours.title().replace("_", "") == name), name)


def family_name(settings: Settings, columns: Collection[str], is_binary: bool = False) -> str:
    """The family that was asked for, or else the one that rows with these columns imply."""
    counted = (family for name, family in FAMILY_OF_COUNTS.items() if name in columns)
    return given_family(settings) or next(counted, "binomial" if is_binary else "gaussian")


def kind_of(settings: Settings, columns: Collection[str], is_binary: bool) -> str:
    """What y's mean is, as the name of a ratio has it: such as a "risk", "rate" or "hazard"."""
    if "event" in columns or settings.method == "quantile":
        return "hazard" if "event" in columns else "quantile"
    return "risk" if is_binary else _KINDS.get(family_name(settings, columns), "mean")


def is_linear_probability(problem: Problem, settings: Settings) -> bool:
    """Whether shares are fitted by least squares, as they are by default with effects or levels."""
    sample = problem.sample
    is_share = sample.follow_up is None and (sample.is_binary or sample.counted_by == "trials")
    if not is_share or given_family(settings) is not None or settings.compare == "odds_ratio":
        return False
    on_levels = problem.discrete and problem.is_adjusted and sample.counts is None
    return on_levels or bool(problem.absorbed)
