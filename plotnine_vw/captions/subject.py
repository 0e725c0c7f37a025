"""A caption's opening: what is shown, in whom, and adjusted for what."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._plotnine.question import EXTREMES
from .._plotnine.transforms import is_log
from ..curves.arithmetic import ratio_words
from ..curves.record import Record
from ..data.sample import Sample
from ..options.limits import UNIT_LIMIT
from .layer import Described
from .ticks import bare
from .words import counted, listed, sentence, spanned, within_sentence

# A title that has one of these says what kind of value it is.
SAYS_KIND = re.compile(
    r"\b(mean|average|median|share|proportion|probability|chance|rate|risk|ratio|difference)\b|%",
    re.IGNORECASE,
)
_SAYS_RESULT = re.compile(r"\b(ratio|difference|minus|effect|slope)\b", re.IGNORECASE)


def opening(one: Described) -> str:
    """Such as "Mean weight by week in 40 patients, adjusted for year"."""
    question, x, title = one.question, one.title("x"), one.own_title("y")
    text = _quantity(one, None if title else one.outcome)
    if title and not question.is_asked:
        is_said = SAYS_KIND.search(title) or one.facts.kind == "risk" or one.context.curves
        text = title if is_said and not one.quantiles else level_words(one, title)
    elif title:  # which may name the outcome or the result
        text = title if _SAYS_RESULT.search(title) else f"{title}: {text}"
    by, job = [x, *one.groups], one.report.job
    if question.derivative:
        text += f" per {one.slope_unit(x)}"
        by = by if job.temporal else by[1:]
    text += f"{',' * bool(question.derivative)} by {listed(by)}" * bool(by)
    if bases := references(one):
        text += f", with {listed(bases)} as the reference{',' * bool(whom(one))}"
    text += f" in {whom(one)}" * bool(whom(one))
    if "weight" in one.report.job.data:
        text += f", weighted{f' by {name}' if (name := one.column('weight')) else ''}"
    if "entry" in one.report.job.data:
        text += f", at risk from {one.column('entry') or 'entry'} to {one.column('y') or 'exit'}"
    text += f", adjusted for {one.variables('controls')}" * bool(one.variables("controls"))
    if adjusted := one.report.facts("is_seasonally_adjusted"):
        some = " where a cycle shows" * (len(adjusted) < len(one.report.summaries))
        cycles = f" for the {one.held_cycles}" * bool(one.held_cycles)
        text += f", seasonally adjusted{cycles}{some}"
    word = "stratified by" if one.report.facts("n_events") else "with fixed effects for"
    return sentence(
        text + f", {word} {one.variables('absorbed')}" * bool(one.variables("absorbed"))
    )


def _quantity(one: Described, outcome: str | None) -> str:
    question, facts = one.question, one.facts
    ratio = ratio_words(facts.kind) if question.is_ratio else "ratio" if one.is_ratio else None
    outcome = None if facts.kind == "hazard" else outcome
    is_contrast = one.report.facts("treatment") or one.report.facts("n_events")
    if one.context.curves and (facts.derived or is_contrast and not question.is_asked):
        # A `Curve` that is a comparison already knows its own name, or else has none.
        text = "estimate" if facts.y_name == "y" else within_sentence(facts.y_name)
    else:
        text = level_words(one, outcome)
    if question.effect_of is not None and ratio:
        of = text if ratio.startswith("ratio") else outcome
        text = f"{ratio.split(' of ')[0]}{f' of {of}' * bool(of)} for {one.treatment}"
    elif question.effect_of is not None:
        on = f"the {text.removeprefix('the ')}" if one.is_transformed or one.quantiles else outcome
        text = f"effect of {one.treatment}" + f" on {on}" * bool(on)
    elif ratio and question.is_ratio and facts.kind not in ("mean", "quantile"):
        text = ratio + f" for {outcome}" * bool(outcome and not one.context.curves)
    elif ratio or question.is_asked and not question.derivative:
        text = f"{'ratio of' if ratio else 'difference in'} {text}"
        text += "s" * text.endswith(("mean", "median"))
    if question.derivative == 2 or (question.derivative and not ratio):
        return (
            f"{('slope', 'curvature')[question.derivative - 1]} of the {text.removeprefix('the ')}"
        )
    return text


def level_words(one: Described, outcome: str | None) -> str:
    """What the curve is of, before any question: such as "mean wage"."""
    facts, quantiles = one.report.facts, one.quantiles
    if not facts("n_rows") or one.is_mixed:
        return f"{'predicted' if facts('setting') else 'estimated'} {outcome or 'value'}"
    if quantiles and quantiles != [0.5]:
        kind = f"the {listed(f'{q:g}' for q in quantiles)} quantile{'s' * (len(quantiles) > 1)}"
        link = " of "
    elif one.facts.kind == "risk" and not facts("counted_by"):
        kind, link = ("share", " with ") if one.context.level else ("probability", " of ")
    else:
        mean = "geometric " if one.is_on_log else "back-transformed " * one.is_transformed
        kind, link = "median" if quantiles else f"{mean}mean", " "
    return f"{kind}{link}{outcome}" if outcome else kind


def references(one: Described) -> list[str]:
    """The x and the group that the curves are set against, if they are."""
    question, discrete, found = one.question, one.report.job.discrete, []
    if isinstance(value := question.relative_to, str) and value in EXTREMES:
        found = [f"its {value}"]
    elif value is not None:
        axis = one.curves[0].axis
        value = value if discrete else axis.value_at(axis.positions("relative_to", value)[0])
        found = [bare(one.x_ticks.place(value, is_exact=True))]
        if len(one.curves) > 1 and not one.report.job.temporal:  # it could be read as a group
            found = [f"{one.noun('x')} {found[0]}"]
    elif question.has_default_anchor or one.facts.is_ratio:
        anchor, *others = {_anchor(one, curve) for curve in one.curves}
        if anchor and not others:
            is_median = question.has_default_anchor and not discrete
            found = [f"the median ({anchor})" if is_median else anchor]
        elif question.has_default_anchor:
            found = [f"each curve's own {'first level' if discrete else 'median'}"]
    return found + [one.context.reference_name or str(question.reference)] * (
        question.reference is not None
    )


def _anchor(one: Described, curve: Record) -> str:
    """Where a curve of ratios is 1 in every draw, if it is at just one point."""
    pinned = curve.x[(np.ptp(curve.draws(), axis=0) == 0) & (curve.estimate == 1)]
    return bare(one.x_ticks.place(pinned[0])) if len(pinned) == 1 else ""


def whom(one: Described) -> str:
    """The rows, subjects, events and trials. Those that the curves share are not added up."""
    samples = [fit.problem.sample for fit in one.report.fits]
    summaries = [fit.summary for fit in one.report.fits] or one.report.summaries
    are_apart = bool(samples) and not _repeats_rows(samples)

    def size(field: str) -> list[int]:
        values = [n for summary in summaries if (n := getattr(summary, field)) is not None]
        return [sum(values)] if are_apart and values else values

    if not size("n_rows"):
        return ""
    text = f"{spanned(size('n_rows'))} {one.request.unit}"
    units = "subject" if size("n_subjects") else "cluster"
    noun = one.plural(one.units_code) or "subjects" * (units == "subject")
    if noun and (counts := unit_counts(one, units, f"n_{units}s", are_apart)):
        rows = f"{spanned(size('n_rows'))} observations" if noun == one.request.unit else text
        text = (
            f"{rows} of {spanned(counts)} {noun}"
            if spanned(counts) != spanned(size("n_rows"))
            else text
        )
    text += f" with {one.subpopulation}" * bool(one.subpopulation)
    if events := size("n_events"):
        text += f" with {counted(events, 'event')}"
    if trials := size("n_trials"):
        text += f" covering {spanned(trials)} {one.plural(one.code('trials')) or 'individuals'}"
    if len(size("n_rows")) > 1:
        text += f" for each {one.groups[0] if len(one.groups) == 1 else 'fit'}"
    return text


def unit_counts(one: Described, column: str, field: str, in_all: bool = True) -> list[int]:
    """The subjects or clusters of each curve, or `in_all` of them. Merged ones are not counted."""
    own = one.report.facts(field)
    if own and in_all and one.report.fits:
        keys = [fit.problem.sample.columns.get(column, ()) for fit in one.report.fits]
        own = [len(pd.unique(np.concatenate([some for some in keys if len(some)])))]
    return [] if column != "subject" and max(own, default=0) > UNIT_LIMIT / 2 else own


def _repeats_rows(samples: Sequence[Sample]) -> bool:
    """Whether a curve's rows are nearly all the largest one's too, as in long data."""

    def tally(sample: Sample) -> pd.Series:
        columns = {"x": sample.whole_x, "n": sample.counts, "id": sample.columns.get("cluster")}
        rows = pd.DataFrame({name: v for name, v in columns.items() if v is not None})
        return pd.util.hash_pandas_object(rows, index=False).value_counts(sort=False)

    *others, largest = sorted(samples, key=len)
    theirs = tally(largest) if others else pd.Series()
    shared = (np.minimum(*tally(one).align(theirs, "inner")).sum() / len(one) for one in others)
    return any(share >= 0.9 for share in shared)


def caveats(one: Described) -> Iterator[str]:
    """Rows that were left out, and what else limits the figure's meaning."""
    facts, job = one.report.facts, one.report.job
    if one.report.fits:
        scales = one.report.curves[0].scales
        is_cut = any(is_log(scale) or scale.limits is not None for scale in (scales.x, scales.y))
        lacking = "outside that group or " * bool(one.subpopulation) + "with a missing value"
        reasons = {
            lacking + " or one off the scale" * is_cut: len(job.whole) - len(job.data),
            "in groups that could not be drawn": len(job.data) - one.report.n_drawn,
        }
        if left := [f"{count:,} {reason}" for reason, count in reasons.items() if count]:
            yield f"The figure leaves out other {one.request.unit}: {' and '.join(left)}."
    if facts("has_dropout"):
        is_mixable = one.facts.kind == "mean" and not facts("counted_by")
        remedy = "; a mixed model by subject would describe all who started" * is_mixable
        yield f"Some drop out, so the curve describes those still observed{remedy}."
    if unequal := one.variables("unequal"):
        yield f"The groups draw unequally on {unequal}, so their gap includes those differences."
    if one.question.reference is not None and not one.facts.joint:
        yield "The groups' errors are taken to be independent."
    yield from extrapolated(one)


def extrapolated(one: Described) -> Iterator[str]:
    """Where a curve runs past its rows."""
    spans = [
        (d.extent and tuple(d.own_positions(c, d.extent)), c.positions)
        for d, c in zip(one.report.curves, one.curves, strict=True)
    ]
    if not any(e and max(e[0] - x[0], x[-1] - e[1]) > 1e-6 * np.ptp(x) for e, x in spans):
        return
    if len(extents := {extent for extent, _ in spans}) > 1:
        yield "Each curve is extrapolated beyond its own data."
        return
    ends = (one.x_ticks.place(one.curves[0].axis.value_at(end)) for end in extents.pop() or ())
    low, high = map(bare, ends)
    yield f"Beyond the data, which run from {low} to {high}, the curve is extrapolated."
