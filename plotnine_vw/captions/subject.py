"""The first two sentences of a caption: what is shown, and what it rests on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..curves.curve import record_of
from ..curves.ratios import ratio_words
from ..options.limits import UNIT_LIMIT
from .layer import Described
from .words import counted, listed, place, sentence


def shown(one: Described) -> str:
    """In the field's words."""
    question, context, x = one.question, one.context, one.title("x")
    # Whether the user's title names the outcome or the answer, it can lead.
    title = context.titles.get("y") and one.title("y")
    text = _quantity(one, named=not title or bool(context.level))
    # The title may say it all.
    is_told = bool(title) and (text in ("mean", "estimated value") or text in title.lower())
    text = title if is_told else text
    if question.derivative:
        _, unit = question.slope_words(x, one.report.job.x_scale, one.report.job.temporal)
        text += f" per {unit}"
    elif one.report.job.discrete:
        text += f" at each level of {x}"
    else:
        text += f" along {x}"
    has_anchor = question.relative_to is not None or question.has_default_anchor
    brief = bool(context.titles.get("x"))  # a title is too long to say twice
    bases = [question.anchor_words(x, one.report.job.discrete, brief)] if has_anchor else []
    given = one.context.curves
    if question.has_default_anchor:
        bases[0] += "".join(f" ({value})" for value in _anchor(one))
    elif given and record_of(given[0]).provenance.is_ratio and not has_anchor:
        bases = [f"{x} = {value}" for value in _anchor(one)]
    if question.reference is not None:
        bases.append(context.reference_name or str(question.reference))
    text += f", by {one.groups}" * bool(one.groups) + f", against {' and '.join(bases)}" * bool(
        bases
    )
    return f"{text}." if is_told else f"{title}: {text}." if title else sentence(text)


def _quantity(one: Described, named: bool) -> str:
    question, facts = one.question, one.facts
    ratio = ratio_words(facts.kind) if question.is_ratio else "ratio" if one.is_ratio else None
    outcome = one.outcome if named and facts.kind != "hazard" else None
    if one.context.curves and not question.is_asked and (facts.derived or _is_contrast(one)):
        return _given_quantity(one)
    if question.effect_of is not None:
        treatment = one.report.facts("treatment")[0].words
        is_mean = not (one.is_on_log or one.report.facts("quantile"))
        on = outcome if is_mean else f"the {level_words(one, outcome)}"
        if ratio:
            is_of_means = ratio.startswith("ratio")
            of = level_words(one, outcome) if is_of_means else outcome
            text = f"{ratio.split(' of ')[0]}{f' of {of}' * bool(of)} for {treatment}"
        else:
            text = f"effect of {treatment}" + f" on {on}" * bool(on)
        if one.report.facts("lacks_level"):
            text = f"event-study estimates of the {text}"
    elif question.is_ratio and facts.kind not in ("mean", "quantile"):
        text = f"{ratio}" + f" for {outcome}" * bool(outcome and not one.context.curves)
    else:
        text = _given_quantity(one) if facts.derived else level_words(one, outcome)
        if not question.derivative and question.is_asked:
            return f"{'ratio of' if ratio else 'difference in'} {text}"
        text = f"ratio of {text}" if ratio else text
    if question.derivative == 2 or (question.derivative and not ratio):
        return f"{('slope', 'curvature')[question.derivative - 1]} of the {text}"
    return text


def _anchor(one: Described) -> list[str]:
    """Where a curve of ratios is 1 in every draw, if all the layer's curves are."""
    curves = [drawn.in_own_units() for drawn in one.report.curves]
    places = [[place(x, c.x) for x in c.x[np.ptp(c.draws(), axis=0) == 0]] for c in curves]
    is_one = len(places[0]) == 1 and all(own == places[0] for own in places)
    return places[0] if is_one else []


def _is_contrast(one: Described) -> bool:
    return bool(one.report.facts("treatment") or one.report.facts("n_events"))


def _given_quantity(one: Described) -> str:
    """A `Curve` that is a comparison already knows its own name, or else has none."""
    name = one.facts.y_name
    return f"{name[0].lower()}{name[1:]}" if name != "y" else "derived curve"


def level_words(one: Described, outcome: str | None) -> str:
    """What the curve is of, before any question: such as "mean wage"."""
    facts, quantiles = one.report.facts, sorted(set(one.report.facts("quantile")))
    if not facts("n_rows"):
        return f"{'predicted' if facts('formula') else 'estimated'} {outcome or 'value'}"
    if quantiles and quantiles != [0.5]:
        kind, link = (
            listed(f"{q:g}" for q in quantiles) + " quantile" + "s" * (len(quantiles) > 1),
            " of ",
        )
    elif one.facts.kind == "risk" and not facts("counted_by"):
        kind, link = ("share", " with ") if one.context.level else ("probability", " of ")
    else:
        kind, link = "median" if quantiles else "geometric mean" if one.is_on_log else "mean", " "
    return f"{kind}{link}{outcome}" if outcome else kind


def basis(one: Described) -> Iterator[str]:
    """The rows, and what is held fixed."""
    facts = one.report.facts
    if text := _rows(one):
        controls, absorbed = (listed(sum(facts(kind), ())) for kind in ("controls", "absorbed"))
        text += f", adjusted for {controls}" * bool(controls)
        word = "stratified by" if facts("n_events") else "with fixed effects of"
        yield sentence(f"based on {text}" + f", {word} {absorbed}" * bool(absorbed))
    if unequal := listed(sum(facts("unequal"), ())):
        yield f"The groups draw unequally on {unequal}, so their gap includes those differences."
    if one.question.reference is not None and not one.facts.joint:
        yield "The groups' errors are taken to be independent."


def row_counts(one: Described, name: str) -> tuple[list[int], str]:
    """A field of the summaries for each panel, or for each fit of given curves; and which it is."""
    if not (panels := one.report.fitted):
        values = one.report.facts(name)
        return values, " per fit" * (len(values) > 1)
    totals = [sum(getattr(fit, name) or 0 for fit in fits) for fits in panels]
    return totals if any(totals) else [], " per panel" * (len(totals) > 1)


def _rows(one: Described) -> str:
    rows, each = row_counts(one, "n_rows")
    if not rows:
        return ""
    text = counted(rows, "weighted row" if "weight" in one.report.job.data else "row")
    for noun in ("event", "trial"):
        if totals := row_counts(one, f"n_{noun}s")[0]:
            text += f" and {counted(totals, noun)}"
    text += each + " with their exposure" * ("exposure" in one.report.facts("counted_by"))
    ways = []
    for field, aesthetic in (("n_clusters", "cluster"), ("n_clusters2", "cluster2")):
        if values := one.report.facts(field):
            way = "clusters" if max(values) > UNIT_LIMIT / 2 else counted(values, "cluster")
            name = one.layer.mapping.get(aesthetic)
            ways.append(way + f" of {name}" * isinstance(name, str))
    several = len(one.report.facts("n_clusters")) > 1
    return text + f", in {' crossed with '.join(ways)}{' per curve' * several}" * bool(ways)
