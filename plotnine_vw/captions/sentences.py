"""A caption's sentences on what is shown, what it rests on, the method, and what the ink means."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..curves.arithmetic import ratio_words
from ..curves.curve import record_of
from ..geoms.lines import channels_of, geom_spaghetti, geom_vwline
from ..geoms.shaded import ShadedGeom, geom_watercolor
from ..inference.multipliers import RESAMPLERS
from ..options.limits import UNIT_LIMIT
from ..stats.positions import value_of
from .layer import Described, counted, listed, place, sentence, spanned
from .results import name_of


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
        if adjusted := facts("is_seasonally_adjusted"):
            some = " where a cycle shows" * (len(adjusted) < len(one.report.summaries))
            text += f", seasonally adjusted{some}"
        word = "stratified by" if facts("n_events") else "with fixed effects of"
        yield sentence(f"based on {text}" + f", {word} {absorbed}" * bool(absorbed))
    if facts("has_dropout"):
        is_mixable = one.facts.kind == "mean" and not facts("counted_by")
        remedy = "; with subject it would describe all who started" * is_mixable
        yield f"Units drop out, so the curve describes those still observed{remedy}."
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
    facts, mapping = one.report.facts, one.layer.mapping
    if subjects := facts("n_subjects"):
        text += f", of {counted(subjects, 'subject')}"
    # Clusters that were not mapped are the subjects, or the levels of the first effect.
    implied = mapping.get("subject") or next(iter(sum(facts("absorbed"), ())), None)
    ways = []
    for field, name in (
        ("n_clusters", mapping.get("cluster", implied)),
        ("n_clusters2", mapping.get("cluster2")),
    ):
        if (values := facts(field)) and (values != facts("n_subjects") or facts("n_clusters2")):
            way = "clusters" if max(values) > UNIT_LIMIT / 2 else counted(values, "cluster")
            ways.append(way + f" of {name}" * isinstance(name, str))
    text += f", in {' crossed with '.join(ways)}" * bool(ways)
    is_each = len(facts("n_clusters")) > 1 and bool(ways or facts("n_subjects"))
    text += " per curve" * is_each
    if strata := facts("n_strata"):
        text += f", from a survey of {max(strata):,} {'strata' if max(strata) > 1 else 'stratum'}"
    return text


VERBS = {"alpha": "fades", "size": "thins", "color": "pales", "dash": "breaks up"}
_SCOPES = {"panels": "each panel", "groups": "each group"}


def estimator(one: Described) -> Iterator[str]:
    """Its name and its smoothing."""
    facts, job = one.report.facts, one.report.job
    if facts("bins"):
        return
    names = dict.fromkeys(
        summary.estimator for summary in one.report.summaries if summary.estimator
    )
    if len(names) > 1:
        yield sentence(f"the fits are {listed(f'{_article(name)} {name}' for name in names)}")
        return
    text = "".join(names)
    if text and (formulas := set(facts("formula"))):
        text += "".join(f" ({formula})" for formula in formulas if len(formula.split()) <= 15)
    if text:
        text = f"the estimate is {'the' if text.startswith('median') else _article(text)} {text}"
    if values := facts("edf"):
        text += f" with {spanned([round(v, 1) for v in values])} degrees of freedom"
    if values := facts("bandwidth"):
        values += sum(facts("other_bandwidths"), ())
        text += f" with bandwidth {spanned(values)}{' days' * job.temporal}"
        text += ", or more where rows are few" * bool(facts("widened"))
    if values := facts("span"):
        text += f" with span {spanned(values)}"
    if jumps := _jumps(one):
        text += f", and {'jumps' if len(jumps) > 1 else 'a jump'} that the rows show"
        text += f" at {one.title('x')} = {listed(jumps)}"
    elif text and (cutoffs := one.facts.cutoffs):
        text += f", broken at {'each' if len(cutoffs) > 1 else 'the'} cutoff"
        text += " and flat where every row is alike" * bool(facts("has_flat_part"))
    for direction in facts("monotone")[:1]:
        text = f"{text or 'the estimate is'}{',' * bool(text)} constrained to be {direction}"
    text += ", fitted to the paired gap itself" * bool(text and facts("is_paired"))
    if effects := listed(sum(facts("random_effects"), ())):
        where = " where the rows support them" * (len(set(facts("random_effects"))) > 1)
        text += f", with a random {effects} for each subject{where}"
    text += ", and includes a seasonal cycle" * bool(text and facts("has_drawn_cycle"))
    text += "".join(f", {words}" for words in _merged(facts("setting")))
    if facts("is_linear_probability"):
        text += ", as a linear probability model" if text else "it is a linear probability model"
    if text:
        yield sentence(text)


def _jumps(one: Described) -> list[str]:
    """Where the fits found any."""
    found = []
    for drawn in one.report.curves if one.report.facts("jumps") else ():
        curve, name = drawn.in_own_units(), f" ({name_of(drawn)})" * (len(one.report.curves) > 1)
        found += [place(curve.axis.value_at(x), curve.x) + name for x in curve.provenance.cutoffs]
    return found


def _article(text: str) -> str:
    return "an" if text[0] in "aeiou" else "a"


def _merged(settings: list[tuple[str, ...]]) -> list[str]:
    """What all of a model's curves share. Its `by` is named with the groups."""
    return [words for one in settings[:1] for words in one if all(words in s for s in settings)]


def draws(one: Described, are_used: bool) -> Iterator[str]:
    """Where the uncertainty comes from, if any is shown."""
    facts, settings = one.report.facts, one.report.job.settings
    shows = one.params.get("se", not isinstance(one.layer.geom, geom_vwline))
    if not (shows or are_used or one.report.measure.needs_draws):
        return
    if one.facts.is_prediction:
        whose = " of a new subject" * bool(facts("n_subjects"))
        held = ", with the adjusted variables held fixed" * bool(
            facts("controls") + facts("absorbed")
        )
        whose += " of the same series" * bool(facts("correlation"))
        whose += ", in any season" * bool(facts("is_seasonally_adjusted"))
        yield f"Predictions are for one new row{whose}{held}."
    elif not one.facts.joint:
        yield "Its errors are taken as normal, with the given standard errors."
    elif origins := facts("draws_from"):
        yield f"Uncertainty is from {listed(origins, 'or')}."
    elif values := facts("n_given_draws"):
        yield f"Uncertainty is from {counted(values, 'draw')}."
    else:
        resampler = RESAMPLERS[settings.resample]
        step = "one-step " * (resampler.reweights and bool(facts("linearised")))
        text = (
            f"{settings.n_boot:,} {'uncorrected ' * (not settings.correct)}{step}{resampler.phrase}"
        )
        text += f" of length {spanned(values)}" if (values := facts("block_length")) else ""
        link = ", allowing for" if settings.resample == "normal" else " of whole"
        are_subjects = facts("n_clusters") == facts("n_subjects")
        text += f"{link} {'subjects' if are_subjects else 'clusters'}" * bool(facts("n_clusters"))
        text += " within strata" * bool(facts("n_strata"))
        text += _allowance(facts("correlation"), len(one.report.summaries))
        if isinstance(settings.method, str) and not facts("linearised"):
            failed = [drawn.curve.n_failed for drawn in one.report.curves]
            text += f", less {spanned(failed)} that failed" * any(failed)
        yield f"Uncertainty is from {text}."


def _allowance(found: list[str], fits: int) -> str:
    """The dependence that was found in some of so many `fits`. Its size is told if they agree."""
    kinds = found if len(set(found)) == 1 else [words.split(" (")[0] for words in found]
    return f", allowing for {listed(kinds)}{' where it shows' * (len(found) < fits)}" * bool(found)


def extrapolated(one: Described) -> Iterator[str]:
    """Where a curve runs past its rows."""
    carried = [d for d in one.report.curves if d.extent and _runs_past(d.curve.x, d.extent)]
    if len({drawn.extent for drawn in one.report.curves}) > 1 and carried:
        yield "Each curve is extrapolated beyond its own rows."
    elif carried and (extent := carried[0].extent):
        ends = np.sort([value_of(end, one.report.job) for end in extent])
        low, high = (place(end, ends) for end in ends)
        yield f"Beyond the rows, which run from {low} to {high}, the curve is extrapolated."


def _runs_past(x: Any, extent: tuple[float, float]) -> bool:
    return bool(max(extent[0] - x[0], x[-1] - extent[1]) > 1e-6 * np.ptp(x))


def ink(one: Described) -> Iterator[str]:
    """How to read the layer's marks."""
    geom, interval = one.layer.geom, one.interval(one.levels)
    if bins := one.report.facts("bins"):
        kind = "with the given edges" if bins[0].has_edges else "of about equal size"
        text = f"points are estimates in {counted([b.number for b in bins], 'bin')} {kind}"
        text += ", set against a spline" * bins[0].uses_spline
        text += ", by a linear probability model" * bool(one.report.facts("is_linear_probability"))
        yield sentence(text + f", with {interval}s" * ("ymin" in geom.aesthetics()))
    elif isinstance(geom, ShadedGeom):
        yield shading(geom, interval, one.params.get("clip", False), one.facts.is_prediction)
    elif isinstance(geom, geom_spaghetti):
        available = one.report.facts("n_given_draws") or [one.report.job.settings.n_boot]
        count = one.frames or min(one.params.get("n_draws", 1), max(available))
        mark = "Each frame shows" if one.frames else "Each thin line is"
        drawn = counted([count], "draw") + " of a new row at each x" * one.facts.is_prediction
        yield f"{mark} one of {drawn}{_fading(one, ['alpha'], ', and')}."
    elif isinstance(geom, geom_vwline):
        if text := _fading(one, channels_of(geom.params["channel"]), "The line"):
            yield f"{text}."
        if geom.params["se"]:
            yield f"Thin lines mark the {interval}."
    elif "ymin" in geom.aesthetics():
        yield f"The limits are those of the {interval}."
    if scope := _SCOPES.get(one.params.get("normalize", "")):
        yield f"Ink is scaled within {scope}."


def shading(geom: ShadedGeom, interval: str, clip: bool, of_rows: bool = False) -> str:
    """The sentence for a wash or a band."""
    if isinstance(geom, geom_watercolor):
        within = ", judged within each x" * (not geom.params["conserve"])
        cut = f", and is cut at the {interval}" * clip
        what = "a new row is likely to fall" if of_rows else "the curve is likely"
        return f"Colour is strong where {what}{within}{cut}."
    return f"Shading marks the {interval}{', and pales as it widens' * geom.params['conserve']}."


def _fading(one: Described, channels: list[str], lead: str) -> str:
    rows = "events" if one.report.facts("n_events") else "rows"
    rows += " of either arm" * bool(one.report.facts("treatment"))
    where = one.report.measure.phrase.format(
        rows=rows, interval=one.interval(one.levels), none=int(one.is_ratio)
    )
    verbs = listed(VERBS[name] for name in channels)
    return f"{lead} {verbs} where {where}" if verbs and where else ""
