"""A caption for readers with no statistics: the finding, what it rests on, and how to read it."""

from __future__ import annotations

import re

from ..geoms.lines import channels_of, geom_spaghetti, geom_vwline
from ..geoms.shaded import geom_vwband, geom_watercolor
from .findings import findings
from .layer import Described
from .method import VERBS
from .subject import SAYS_KIND, extrapolated, references, whom
from .ticks import without_unit
from .words import listed, percent, sentence

_CHANCE = re.compile(r"^(the )?(chance|probability|risk) of ")


def plain_sentences(fits: dict[str, Described], has_bars: bool) -> list[str]:
    """Two or three. Where the fits differ in one, it has a part for each, after its mark's name."""
    found = []
    for texts in zip(*(_of_fit(one, has_bars) for one in fits.values()), strict=True):
        each = zip(fits, texts, strict=True)
        parts = [f"{name.lower()}: {_within(text)}" for name, text in each if text]
        found.append(sentence("; ".join(parts)) if len(set(texts)) > 1 else texts[0])
    return list(filter(None, found))


def _within(text: str) -> str:
    return re.sub("^[A-Z](?=[a-z])", lambda capital: capital[0].lower(), text[:-1])


def _of_fit(one: Described, has_bars: bool) -> tuple[str, str, str]:
    """The finding; what it rests on, if that is known; and how to read the marks."""
    subject, facts = _subject(one), one.report.facts
    found = findings(one, subject)[:1] or [sentence(f"the chart shows {subject}".rstrip(","))]
    if rows := whom(one):
        held = listed(filter(None, map(one.variables, ("controls", "absorbed"))))
        text = f"This is based on {rows}" + " (counted by the bars)" * has_bars
        text += ", some of which count for more than others" * ("weight" in one.report.job.data)
        text += f", allowing for differences in {held}" * bool(held)
        swings = f"swings by {one.held_cycles}" if one.held_cycles else "seasonal swings"
        text += f", with {swings} taken out" * bool(facts("is_seasonally_adjusted"))
        text += ", and describes only those who had not dropped out" * bool(facts("has_dropout"))
        text += ", and is a guess where it runs past them" * any(extrapolated(one))
        found.append(f"{text}.")
    elif setting := [text for own in facts("setting")[:1] for text in own if " set to " in text]:
        found += [f"This is {listed(setting)}."] * (len(set(facts("setting"))) == 1)
    marks = _of_new_rows(one) if one.facts.is_prediction else _marks(one)
    return found[0], "".join(found[1:]), marks


def _subject(one: Described) -> str:
    """What the curve's numbers are."""
    question, what = one.question, _quantity(one)
    if one.report.facts("treatment") and not one.context.curves:
        what = (
            f"the number of times by which {one.treatment} multiplies {what}"
            if one.is_ratio
            else f"the difference that {one.treatment} makes to {what}"
        )
    if question.derivative:
        unit = one.slope_unit(one.noun("x"))
        kind = (
            "bend" if question.derivative == 2 else "factor of change" if one.is_ratio else "change"
        )
        what = f"the {kind} in {what} per {unit.removesuffix(', squared')}"
    bases = [text.replace("median", "middle value") for text in references(one)]
    if bases and question.reference is None:
        bases[0] = f"{one.noun('x')} {bases[0]}" if bases[0][0] in "-0123456789" else bases[0]
    if bases and (one.is_ratio or one.facts.is_ratio):
        return f"{what}, as a multiple of that for {listed(bases)},"
    return f"{what}, minus that for {listed(bases)}," if bases else what


def _quantity(one: Described) -> str:
    is_titled, kind = bool(one.own_title("y")) and not one.question.is_asked, one.facts.kind
    name = without_unit(one.own_title("y") if is_titled else one.outcome)
    quantiles = one.quantiles
    if one.is_mixed:
        return f"estimated {name}"
    if kind == "odds" and one.question.is_ratio and not is_titled:
        return f"the size of the odds of {_CHANCE.sub('', name)}"
    if kind == "hazard":
        return f"the risk of {one.request.labels.get(one.code('event'), 'the event')} at any moment"
    if len(quantiles) == 1 and quantiles != [0.5]:
        return f"the level of {name} that {percent(quantiles[0])} fall below"
    if SAYS_KIND.search(one.title("y") if is_titled else name) or len(quantiles) > 1:
        return name
    if not one.report.facts("n_rows") or one.facts.derived:
        return "the estimate" if name == "y" else f"estimated {name}"
    if kind == "odds" or kind == "risk" and not one.report.facts("counted_by"):
        return name if is_titled else f"the chance of {name}"
    name = name.removeprefix("the ")
    return f"{'typical' if one.is_transformed or quantiles else 'average'} {name}"


def _marks(one: Described) -> str:
    geom, unsure = one.layer.geom, "the less sure we are"
    if isinstance(geom, geom_watercolor):
        return (
            f"The truth most likely lies where the colour is strong; the more it spreads, {unsure}."
        )
    if isinstance(geom, geom_vwband):
        level = one.levels[0]
        odds = "probably lies" if level >= 0.8 else f"has a {percent(level)} chance of lying"
        return f"The truth {odds} within the shading; the wider that is, {unsure}."
    if isinstance(geom, geom_spaghetti):
        mark = "frame" if one.request.frames else "line"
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
        mark = "frame" if one.request.frames else "line"
        return f"Each {mark} shows how one new {case}{held} could turn out."
    where = "within the shading" if isinstance(geom, geom_vwband) else "between the limits"
    return f"About {share} of new {case}s{held} would fall {where}."
