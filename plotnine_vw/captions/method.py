"""A caption's close: how to read the marks, how the curve was fitted, and how its interval was."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..gam.terms.formula import parse
from ..geoms.lines import channels_of, geom_spaghetti, geom_vwline
from ..geoms.shaded import ShadedGeom, geom_watercolor
from ..inference.multipliers import RESAMPLERS
from ..render.wash import MOST_EDGED
from .layer import Described
from .subject import unit_counts
from .words import Glossary, counted, listed, sentence, spanned

VERBS = {"alpha": "fades", "size": "thins", "color": "pales", "dash": "breaks up"}
_SCOPES = {"panels": "each panel", "groups": "each group"}


def marks(one: Described) -> Iterator[str]:
    """How to read the layer's."""
    geom, interval, facts = one.layer.geom, one.interval(one.levels), one.report.facts
    if bins := facts("bins"):
        kind = "with the given edges" if bins[0].has_edges else "of about equal size"
        text = f"points are estimates in {counted([b.number for b in bins], 'bin')} {kind}"
        text += ", set against a spline" * bins[0].uses_spline
        text += ", by a linear probability model" * bool(facts("is_linear_probability"))
        yield sentence(text + f", with {interval}s" * ("ymin" in geom.aesthetics()))
    elif isinstance(geom, ShadedGeom):
        truth = "a new observation" if one.facts.is_prediction else "the true curve"
        truth = "the true value" if one.report.job.discrete and truth.endswith("curve") else truth
        if one.report.job.discrete and geom.params["width"] is None:
            yield "Points are the estimates."
        yield shading(geom, interval, truth, one.params.get("clip", False))
        if isinstance(geom, geom_watercolor) and _overlap(one):
            yield f"Any thin lines mark the {interval}s."
    elif isinstance(geom, geom_spaghetti):
        frames, available = one.request.frames, facts("n_given_draws")
        available = available or [one.report.job.settings.n_boot]
        count = frames or min(one.params.get("n_draws", 1), max(available))
        noun = "simulated outcome" if one.facts.is_prediction else "plausible curve"
        mark = "Each frame shows" if frames else "Each thin line is"
        yield f"{mark} one of {counted([count], noun)}{_fading(one, ['alpha'], ', and')}."
    elif isinstance(geom, geom_vwline):
        if text := _fading(one, channels_of(geom.params["channel"]), "The line"):
            yield f"{text}."
        if geom.params["se"]:
            yield f"Thin lines mark the {interval}."
    elif "ymin" in geom.aesthetics():
        yield f"The limits are those of the {interval}."
    if scope := _SCOPES.get(one.params.get("normalize", "")):
        yield f"The strength of the colour is scaled within {scope}."


def shading(geom: ShadedGeom, interval: str, truth: str = "", clip: bool = False) -> str:
    """The sentence for a wash or a band."""
    if isinstance(geom, geom_watercolor):
        within = ", judged at each point alone" * (not geom.params["conserve"])
        cut = f", and is cut at the {interval}" * clip
        return f"Shading is strongest where {truth} most likely lies{within}{cut}."
    return f"Shading shows the {interval}{', and pales as it widens' * geom.params['conserve']}."


def _overlap(one: Described) -> bool:
    """Whether washes may mix enough to get lines at their limits, which the page decides."""
    job, curves = one.report.job, one.report.curves
    if job.discrete or not isinstance(job.settings.method, str):
        return not job.discrete and len(curves) > 1
    for first, second in combinations(curves, 2):
        panel = [drawn for drawn in curves if drawn.group.panel == first.group.panel]
        if len(panel) <= MOST_EDGED and second.group.panel == first.group.panel:
            for a, b in ((first.curve, second.curve), (second.curve, first.curve)):
                (low, high), theirs = a.interval(one.levels[0]), b.interval(one.levels[0])
                start, stop = (np.interp(a.x, b.x, end, np.nan, np.nan) for end in theirs)
                if np.mean(np.minimum(high, stop) > np.maximum(low, start)) > 0.25:
                    return True
    return False


def _fading(one: Described, channels: list[str], lead: str) -> str:
    rows = "events" if one.report.facts("n_events") else one.request.unit
    rows += " of either arm" * bool(one.report.facts("treatment"))
    where = one.report.measure.phrase.format(
        rows=rows, interval=one.interval(one.levels), none=int(one.is_ratio)
    )
    verbs = listed(VERBS[name] for name in channels)
    return f"{lead} {verbs} where {where}" if verbs and where else ""


def estimator(one: Described, brief: bool = False) -> Iterator[str]:
    """Its name and smoothing, unless it is to be `brief` and they change nothing that is meant."""
    facts, job = one.report.facts, one.report.job
    names = list(dict.fromkeys(filter(None, facts("estimator"))))
    if facts("bins") or brief and not _qualifiers(one):
        return
    text = listed(
        f"{'the' if n.startswith('median') else 'an' if n[0] in 'aeiou' else 'a'} {n}"
        for n in names
    )
    for formula in set(facts("formula")) - {"y ~ x"} if len(names) == 1 else ():
        words = Glossary({"x": one.noun("x")}).words
        parts = [" times ".join(words(f.code) for f in term.factors) for term in parse(formula)]
        text += f" in {listed(filter(None, parts))}" * any(parts)
    if len(names) == 1 and (values := facts("edf")) and not facts("monotone"):
        text += f" with {spanned([round(v, 1) for v in values])} degrees of freedom"
    if values := facts("bandwidth"):
        values += sum(facts("other_bandwidths"), ())
        text += f" with bandwidth {spanned(values)}{' days' * job.temporal}"
        text += ", or more where data are few" * bool(facts("widened"))
    if values := facts("span"):
        text += f" with span {spanned(values)}"
    if text := ", ".join(filter(None, [text, *_qualifiers(one)])):
        lead = "the fit is" if len(one.report.curves) == 1 or len(names) > 1 else "each fit is"
        yield sentence(f"{lead} {text}")


def _qualifiers(one: Described) -> list[str]:
    facts, cutoffs, found = one.report.facts, one.facts.cutoffs, []
    if facts("jumps"):
        found.append(
            "broken where the data show a jump"
            if len(one.report.curves) == 1
            else "broken at any plain jump"
        )
    elif cutoffs:
        flat = " and flat where all outcomes are alike" * bool(facts("has_flat_part"))
        found.append(f"broken at {'each' if len(cutoffs) > 1 else 'the'} cutoff{flat}")
    found += [f"constrained to be {direction}" for direction in facts("monotone")[:1]]
    found += ["made to the comparison itself"] * bool(facts("is_paired"))
    if effects := listed(sum(facts("random_effects"), ())):
        where = " where the data support them" * (
            len(set(map(frozenset, facts("random_effects")))) > 1
        )
        found.append(f"with a random {effects} for each subject{where}")
    found += ["including a seasonal cycle"] * bool(facts("has_drawn_cycle"))
    settings = facts("setting")  # a model's `by` is named with the groups
    found += [text for own in settings[:1] for text in own if all(text in s for s in settings)]
    return found + ["by a linear probability model"] * bool(facts("is_linear_probability"))


def uncertainty(one: Described, brief: bool = False) -> Iterator[str]:
    """What the intervals allow for, and unless it is to be `brief`, where they come from."""
    facts, allowed = one.report.facts, _allowances(one)
    if one.facts.is_prediction:
        whose = " of a new subject" * bool(facts("n_subjects"))
        whose += " of the same series" * bool(facts("correlation"))
        whose += ", in any season" * bool(facts("is_seasonally_adjusted"))
        held = ", with the adjusted variables held fixed"
        held *= bool(facts("controls") + facts("absorbed"))
        yield f"Predictions are for one new observation{whose}{held}."
    elif not one.facts.joint:
        yield "Intervals are normal, with the given standard errors."
    elif not brief:
        yield f"Intervals are from {_origin(one)}{f', allowing for {allowed}' * bool(allowed)}."
    elif allowed:
        yield f"Intervals allow for {allowed}."


def _origin(one: Described) -> str:
    facts, settings = one.report.facts, one.report.job.settings
    if origins := facts("draws_from"):
        return listed(origins, "or")
    if values := facts("n_given_draws"):
        return counted(values, "draw")
    text = f"{settings.n_boot:,} {'uncorrected ' * (not settings.correct)}"
    text += RESAMPLERS[settings.resample].phrase
    text += f" of length {spanned(values)}" if (values := facts("block_length")) else ""
    if isinstance(settings.method, str) and not settings.correct:
        failed = [drawn.curve.n_failed for drawn in one.report.curves]
        text += f", less {spanned(failed)} that failed" * any(failed)
    return text


def _allowances(one: Described) -> str:
    """Clusters, strata and serial noise. The size of the last is told if the fits agree on it."""
    facts, ways = one.report.facts, []
    for column, field in (("cluster", "n_clusters"), ("cluster2", "n_clusters2")):
        if facts(field):
            name, counts = one.code(column) or one.units_code, unit_counts(one, column, field)
            is_subject = facts(field) == facts("n_subjects")
            if noun := one.plural(name) or "subjects" * is_subject:  # which the opening counts
                ways.append(f" within {noun}")
            else:
                size = f" ({counted(counts, 'cluster')})" if counts else ""
                ways.append(f" by {one.glossary.words(name)}" * bool(name) + size)
    found = [f"clustering{' and'.join(ways)}"] * bool(ways)
    if strata := facts("n_strata"):
        found.append(
            f"a survey design of {max(strata):,} {'strata' if max(strata) > 1 else 'stratum'}"
        )
    if serial := facts("correlation"):
        kinds = serial if len(set(serial)) == 1 else [words.split(" (")[0] for words in serial]
        found.append(listed(kinds) + " where it shows" * (len(serial) < len(one.report.summaries)))
    return " and for ".join(found)
