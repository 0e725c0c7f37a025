"""
The one pipeline from rows to a curve, for `fit_curve` and for the stats.

    Sample → Problem → FittedModel → Record
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from .arrays import Floats, Ints, median
from .curves.arithmetic import as_ratio
from .curves.reader import COARSE_STEP, FINE_STEP, Reader, with_both_sides
from .curves.record import Draws, FittedRows, Provenance, Record, Support
from .data.bins import Binning, count_bandwidth
from .data.controls import Population
from .data.counts import check_outcome, totals_as_counts, weighted_by_counts
from .data.kernels import kernel_of
from .data.problem import Problem
from .data.sample import Sample, canonical, ever_at_risk, with_events_as_outcome
from .data.summary import Summary
from .inference.clusters import with_fewer_clusters
from .inference.multipliers import Seed, seed_of
from .inference.observations import thinned_bins
from .options.errors import DataError, Warn, wrong
from .options.limits import MAX_GRID, check_size
from .options.settings import RATIOS, Settings
from .smoothers.diagnostics import dependence_warning, range_warning
from .smoothers.methods import fit_model, method_of
from .smoothers.model import FittedModel
from .smoothers.monotone import monotone
from .smoothers.new_rows import new_rows
from .smoothers.specification import FAMILY_OF_COUNTS, given_family, kind_of, plain_dependence

# The share of failed resamples that earns a warning. Empirical.
_MANY_FAILURES = 0.05
# Rows that span this much of a period are drawn over all of it. Months span 11/12.
_NEARLY_A_CYCLE = 0.75
_POINTS_PER_CYCLE = 8


@dataclass(frozen=True, eq=False)
class Estimation:
    """One sample on its way to a curve. Its model is fitted once, when first needed."""

    problem: Problem
    settings: Settings
    seed: Seed
    warn: Warn
    kind: str  # of mean, such as "risk"
    order: Ints  # the places in the sample of the user's first rows
    count_unit: float = 1.0  # the trials or exposure behind a row of weight 1
    # Fields of its summary that the model cannot know, such as a table's size before pooling.
    facts: Mapping[str, Any] = field(default_factory=dict)
    value_at: Callable[[float], Any] = float  # a position in the data's units

    @property
    def summary(self) -> Summary:
        """What was fitted."""
        return self.model.summary._replace(**self.facts)

    @cached_property
    def model(self) -> FittedModel:
        """The estimator's result."""
        with _numerics():
            model = fit_model(self.problem, self.settings)
            doubts = dependence_warning(model, self.settings, self.order), *model.summary.warnings
            for message in filter(None, doubts):
                self.warn(message)
            if isinstance(self.settings.method, str) and self.settings.argument("monotone"):
                model = self._monotone(model)
            return new_rows(model, self.kind) if self.settings.is_prediction else model

    def _monotone(self, free: FittedModel) -> FittedModel:
        direction, sample = self.settings.argument("monotone"), self.problem.sample
        value_at: Any = round if self.problem.discrete else self.value_at
        model = monotone(free, direction)
        if (ends := model.plain_turn(self.seed)) is not None:
            first, last = map(_in_words, sorted(map(value_at, ends + sample.origin)))
            name = "level" if self.problem.discrete else "x ="
            self.warn(
                f"the rows plainly {'fall' if direction == 'increasing' else 'rise'} from {name} "
                f"{first} to {name} {last}, so the {direction} curve and its band miss them there. "
                "If that may be real, remove monotone"
            )
        return model

    def by_quantile(self) -> dict[Any, Estimation]:
        """One for each of a list of quantiles, or else itself under the key None."""
        each = {q: self.settings.with_argument("q", q) for q in self.settings.quantiles or ()}
        return {q: replace(self, settings=one) for q, one in each.items()} or {None: self}

    def grid(self, other: Estimation | None = None) -> Floats:
        """The levels, or `n` even points, within these rows and any other's. It may be empty."""
        first, second = self.problem, (other or self).problem
        if first.discrete:
            return np.intersect1d(first.bins.x.round(), second.bins.x.round())
        lows, highs = zip(first.sample.span, second.sample.span, strict=True)
        low, high = max(lows), min(highs)
        if first.period and high - low >= _NEARLY_A_CYCLE * first.period:
            high = max(high, low + first.period)  # so that the ends meet
        return self.even_grid(low, high) if high > low else np.zeros(0)

    def even_grid(self, low: float, high: float) -> Floats:
        """`n` even points, or by default enough for every period; and two at each cutoff."""
        n, periods = self.settings.n, (high - low) / (self.problem.period or np.inf)
        if periods > 2 and n <= (needed := round(_POINTS_PER_CYCLE * periods)):
            if self.settings.changed("n") or needed >= MAX_GRID:
                more = f"raise n above {needed:,}, or " * (needed < MAX_GRID)
                remedy = f"{more}make x the time within the cycle, such as the hour"
                raise wrong("n", n, f"so few points cannot show {periods:,.0f} periods; {remedy}")
            n = min(2 * needed, MAX_GRID)
        return with_both_sides(np.linspace(low, high, n), self.cutoffs)

    @property
    def cutoffs(self) -> tuple[float, ...]:
        """Where the curve may jump: as the user said, or as the fit found."""
        return self.model.problem.cutoffs

    @property
    def anchor(self) -> float:
        """What hazards are set against by default: the median x, or the first level with any."""
        sample, bins = self.problem.sample, self.problem.bins
        if self.problem.discrete:
            with _numerics():
                self.model.check_grid(bins.x, self.warn)
                return float(bins.x[np.isfinite(self.model.predict(bins.x))][0].round())
        return sample.origin + median(sample.x, sample.weight)

    def curve(self, grid: Floats, bandwidth: float) -> Record:
        """The curve on a grid. `bandwidth` is for its count, and its draws wait to be read."""
        check_size(len(grid), self.settings.n_boot)
        model = self.model
        found = replace(self._viewed(model, grid, bandwidth), test=lambda shape: self._test(shape))
        if model.is_ratio:
            return as_ratio(found)
        if (odds := model.log_odds()) is None:
            return found
        logit = cache(lambda: self._viewed(odds, grid, bandwidth))
        return replace(found, views={**found.views, "logit": logit})

    def _viewed(self, model: FittedModel, grid: Floats, bandwidth: float) -> Record:
        others = {"along x": model.along_x(False), "slopes": model.along_x(True)}
        views = {
            k: cache(partial(self._record, v, grid, bandwidth)) for k, v in others.items() if v
        }
        return replace(self._record(model, grid, bandwidth), views=views)

    def _test(self, shape: str) -> float:
        with _numerics():
            return self.model.p_value(shape, self.seed)

    def _record(self, model: FittedModel, grid: Floats, bandwidth: float) -> Record:
        with _numerics():
            model.check_grid(grid, self.warn)
            estimate = model.predict(grid)
        if not np.isfinite(estimate).any():
            raise DataError("the fit is undefined on the whole grid; widen bw or move the grid")
        self._check_range(model, grid, estimate, None)
        problem, origin = self.problem, self.problem.sample.origin
        is_odds = self.settings.compare == "odds_ratio"
        support = Support(problem.bins.x + origin, self.count_unit * problem.bins.weight)
        provenance = Provenance(
            summaries=(self.summary,),
            discrete=problem.discrete,
            cutoffs=tuple(cutoff + origin for cutoff in self.cutoffs),
            period=problem.period,
            rows=(FittedRows(self._stream, problem.sample, model.predict),),
            kind="odds" if model.is_ratio and is_odds else self.kind,
            is_prediction=self.settings.is_prediction,
            supports=() if problem.is_contrast else (support,),
        )
        analytic_se = _numerics()(model.analytic_se)
        # Levels have no reader, so theirs cannot wait.
        se = analytic_se(grid) if problem.discrete and model.dependence.analytic_below_df else None
        return Record(
            grid + origin,
            estimate,
            self.count_unit * model.count(grid, bandwidth),
            Draws(partial(self._draws, model, grid, estimate)),
            model.bounds,
            provenance,
            None if problem.discrete else self._reader(model, grid, bandwidth),
            se,
        )

    @property
    def _stream(self) -> Hashable:
        """What two fits of the same rows must share, for their draws to be joint."""
        # Users' smoothers draw their own rows. So do local fits, at a cutoff or of millions.
        is_apart = self.problem.cutoffs or thinned_bins(self.problem.bins) is not None
        kind = is_apart and method_of(self.settings).is_regression
        return self.model.dependence.stream(
            self.seed, (isinstance(self.settings.method, str), kind)
        )

    def _reader(self, model: FittedModel, grid: Floats, bandwidth: float) -> Reader:
        """The model as it can be read later, anywhere within its rows or this grid."""
        sample = self.problem.sample
        origin, glimpse = sample.origin, sample.glimpse()

        def estimate(x: Floats) -> Floats:
            if sample.glimpse() != glimpse:  # a large sample is the user's own arrays
                raise DataError("the data were changed in place after the fit; fit the curve again")
            with _numerics():
                model.check_grid(x - origin, self.warn)
                return model.predict(x - origin)

        low, high = min(sample.span[0], grid.min()), max(sample.span[1], grid.max())
        period, analytic_se = self.problem.period, _numerics()(model.analytic_se)
        return Reader(
            estimate,
            lambda x: self._draws(model, x - origin, estimate(x)),
            lambda x: self.count_unit * model.count(x - origin, bandwidth),
            (-np.inf, np.inf) if period else (origin + low, origin + high),
            FINE_STEP if model.is_smooth else COARSE_STEP,
            unit=period,
            se=(lambda x: analytic_se(x - origin)) if model.dependence.analytic_below_df else None,
        )

    def _draws(self, model: FittedModel, grid: Floats, estimate: Floats) -> Floats:
        with _numerics():
            model.check_draws(grid, self.warn)
            draws = model.draws(grid, self.seed)
        failed, defined = 0, np.isfinite(draws)
        if not defined.all():
            draws[~defined] = np.nan
            failed = int((~defined).all(axis=1).sum())
        if failed > len(draws) - 2:
            raise DataError("no resample could be fitted; there are too few rows for this method")
        if failed > _MANY_FAILURES * len(draws):
            self.warn(
                f"{failed} of {len(draws)} resamples failed to fit and are left out, so the "
                "band may be too narrow; try a simpler model or another resample="
            )
        self._check_range(model, grid, estimate, draws)
        return draws

    def _check_range(self, model: FittedModel, grid: Floats, *values: Any) -> None:
        if model is self.model and (
            doubt := range_warning(self.problem, self.settings, grid, *values)
        ):
            self.warn(doubt)


def cutoffs_within(sample: Sample, cutoffs: Sequence[float]) -> tuple[float, ...]:
    """Those with rows on both sides. A row that only rounding puts below one is at it."""
    found = []
    for cutoff in np.array(cutoffs) - sample.origin:
        near = sample.x[np.abs(sample.x - cutoff) <= 4 * np.spacing(abs(cutoff))]
        found.append(float(near.min(initial=cutoff)))
    return tuple(sorted({one for one in found if sample.span[0] < one <= sample.span[1]}))


def prepare_fit(
    rows: Sample,
    settings: Settings,
    *,
    discrete: bool,
    root_seed: int,
    warn: Warn,
    cutoffs: Sequence[float] = (),
    population: Population | None = None,
    shown_span: float = 0.0,
    value_at: Callable[[float], Any] = float,
) -> Estimation:
    """Check and sum some finite rows. It raises DataError if they can say nothing."""
    check_outcome(rows)
    columns = [*rows.columns]
    rows = with_events_as_outcome(ever_at_risk(rows, warn))
    total = None if rows.counts is None else float(rows.counts[rows.weights > 0].sum())
    for name, family in FAMILY_OF_COUNTS.items():
        rows = totals_as_counts(rows, name) if given_family(settings) == family else rows
    sample, order = canonical(weighted_by_counts(rows))
    if len(cutoffs):  # its sides must all merge their clusters, or none
        (sample,) = with_fewer_clusters([sample])
    within = cutoffs_within(sample, cutoffs)
    period = settings.argument("period") if isinstance(settings.method, str) else None
    problem = Problem(sample, _binning(settings), period, within, population, discrete, shown_span)
    if not discrete and len(problem.bins) < 2:
        raise DataError("a curve needs at least two distinct x values, and there is one")
    plain_dependence(problem, settings).check()
    count_unit = 1.0 if total is None else total / problem.bins.n
    size: dict[str, Any] = {}
    if rows.counted_by == "trials":
        trials = rows.columns["trials"][rows.weights > 0]
        size = {"n_rows": int(np.count_nonzero(trials)), "n_trials": round(trials.sum())}
    if within and settings.compare in RATIOS and not problem.is_contrast:
        size["jump_as"] = settings.compare
    kind = kind_of(settings, [*columns, *sample.columns], sample.is_binary)
    seed = seed_of(problem, root_seed)
    return Estimation(problem, settings, seed, warn, kind, order, count_unit, size, value_at)


def _in_words(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)[:16].removesuffix(" 00:00")


def shared_bandwidth(fits: Sequence[Estimation]) -> float:
    """The bandwidth of `count`, for curves whose ink is to be compared."""
    problems = [fit.problem for fit in fits]
    return 0.0 if problems[0].discrete else count_bandwidth([one.bins for one in problems])


def _binning(settings: Settings) -> Binning:
    bw = np.inf if settings.bw is None else settings.bw * settings.adjust
    return Binning(bw / kernel_of(settings.kernel).bins, method_of(settings).merge_neighbours)


@contextmanager
def _numerics() -> Iterator[None]:
    """Keep numpy's warnings and errors from the user."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        reason = "the fit is numerically singular; rescale x and y, or try a simpler method"
        raise DataError(reason) from error
