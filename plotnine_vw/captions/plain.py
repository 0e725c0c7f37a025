"""A caption for readers with no statistics: what is shown, from what, and how to read it."""

from __future__ import annotations

from .._plotnine.question import bare
from ..geoms.lines import channels_of, geom_spaghetti, geom_vwline
from ..geoms.shaded import geom_vwband, geom_watercolor
from .layer import Described, counted, listed, percent
from .sentences import VERBS, extrapolated, row_counts


def plain_sentences(one: Described, has_bars: bool) -> list[str]:
    """Two or three."""
    found = [f"The chart shows {_subject(one)}{f', by {one.groups}' * bool(one.groups)}."]
    rows, each = row_counts(one, "n_rows")
    trials, _ = row_counts(one, "n_trials")
    terms = sum(one.report.facts("controls") + one.report.facts("absorbed"), ())
    held = listed(bare(term, "C") for term in terms)
    if rows:
        size = counted(trials, "case") if trials else counted(rows, "record")
        text = f"It is based on {size}{each and ' in each part'}"
        text += " (counted by the bars)" * has_bars
        text += f", allowing for differences in {held}" * bool(held)
        whose = " of the line" * one.facts.is_prediction
        text += f", with the seasons evened out{whose}" * bool(
            one.report.facts("is_seasonally_adjusted")
        )
        text += ", and is a guess where it runs past them" * any(extrapolated(one))
        found.append(f"{text}.")
    return [*found, _ink(one)]


def _subject(one: Described) -> str:
    question, x, what = one.question, one.title("x"), _quantity(one)
    has_anchor = question.relative_to is not None or question.has_default_anchor
    anchor = question.anchor_words(x, one.report.job.discrete)
    if question.has_default_anchor and not one.report.job.discrete:
        anchor = f"a typical {x}"
    bases = [anchor] * has_anchor + [one.context.reference_name] * (question.reference is not None)
    compared = f", compared with {listed(bases)}" * bool(bases)
    times = " (1 means no difference, and 2 twice as high)" * one.is_ratio
    if treatments := one.report.facts("treatment"):
        made = f"{treatments[0].words} makes to {what}"
        return f"how much difference {made} at each {x}{compared}{times}"
    if question.derivative == 2:
        return f"how sharply {what} bends as {x} rises{compared}"
    if question.derivative:
        return f"how fast {what} changes as {x} rises{compared}{times}"
    if bases:
        return f"how much higher or lower {what} is at each {x}{compared}{times}"
    is_unsaid = what == one.title("y") and one.facts.kind == "mean" and not one.facts.derived
    return f"how {what} {'typically ' * is_unsaid}varies with {x}"


def _quantity(one: Described) -> str:
    title = one.context.titles.get("y") and not one.question.is_asked
    name, kind = one.title("y") if title else one.outcome, one.facts.kind
    quantiles = sorted(set(one.report.facts("quantile")))
    if kind == "hazard":
        return "the risk of the event at any moment"
    if quantiles and quantiles != [0.5]:
        shares = listed(map(percent, quantiles))
        return f"the level of {name} that {shares} of cases fall below"
    if title or not one.report.facts("n_rows") or one.facts.derived:
        return name
    if kind == "odds" or kind == "risk" and not one.report.facts("counted_by"):
        return f"the {'betting odds' if kind == 'odds' else 'chance'} of {name}"
    return f"{'typical' if one.is_on_log or quantiles else 'average'} {name}"


def _ink(one: Described) -> str:
    geom, unsure = one.layer.geom, "the less sure we are"
    if one.facts.is_prediction:
        return _of_new_rows(one)
    if isinstance(geom, geom_watercolor):
        return (
            f"The truth most likely lies where the colour is strong; the more it spreads, {unsure}."
        )
    if isinstance(geom, geom_vwband):
        level = one.levels[0]
        odds = "probably lies" if level >= 0.8 else f"has a {percent(level)} chance of lying"
        return f"The truth {odds} within the shading; the wider that is, {unsure}."
    if isinstance(geom, geom_spaghetti):
        mark = "frame" if one.frames else "line"
        return f"Each {mark} shows one trend that could be true; the more they differ, {unsure}."
    if isinstance(geom, geom_vwline) and one.report.measure.words:
        verbs = listed(VERBS[name] for name in channels_of(geom.params["channel"]))
        why = "we are less sure" if one.report.measure.needs_draws else "there is little data"
        if verbs:
            return f"The line {verbs} where {why}."
    return "It is an estimate, and the truth may be somewhat higher or lower."


def _of_new_rows(one: Described) -> str:
    geom, share = one.layer.geom, percent(one.levels[0])
    case = "record" if one.report.facts("counted_by") else "case"
    held = " with those things held fixed" * bool(
        one.report.facts("controls") + one.report.facts("absorbed")
    )
    if isinstance(geom, geom_watercolor):
        return f"A new {case}{held} is most likely to fall where the colour is strong."
    if isinstance(geom, geom_spaghetti):
        mark = "frame" if one.frames else "line"
        return f"Each {mark} shows how one new {case}{held} could turn out."
    where = "within the shading" if isinstance(geom, geom_vwband) else "between the limits"
    return f"About {share} of new {case}s{held} would fall {where}."
