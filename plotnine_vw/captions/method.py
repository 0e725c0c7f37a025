"""The last sentences of a caption: the estimator, its draws, and what the ink means."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..geoms.shaded import ShadedGeom
from ..geoms.spaghetti import geom_spaghetti
from ..geoms.vwline import channels_of, geom_vwline
from ..geoms.watercolor import geom_watercolor
from ..inference.multipliers import resampler_of
from ..stats.positions import value_of
from .layer import Described
from .words import counted, listed, place, sentence, spanned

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
    if text and (cutoffs := one.facts.cutoffs):
        text += f", broken at {'each' if len(cutoffs) > 1 else 'the'} cutoff"
        text += " and flat where every row is alike" * bool(facts("has_flat_part"))
    text += "".join(f", {words}" for words in _merged(facts("setting")))
    if facts("is_linear_probability"):
        text += ", as a linear probability model" if text else "it is a linear probability model"
    if text:
        yield sentence(text)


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
    if not one.facts.joint:
        yield "Its errors are taken as normal, with the given standard errors."
    elif origins := facts("draws_from"):
        yield f"Uncertainty is from {listed(origins, 'or')}."
    elif values := facts("n_given_draws"):
        yield f"Uncertainty is from {counted(values, 'draw')}."
    else:
        resampler = resampler_of(settings)
        step = "one-step " * (resampler.reweights and bool(facts("linearised")))
        text = (
            f"{settings.n_boot:,} {'uncorrected ' * (not settings.correct)}{step}{resampler.phrase}"
        )
        text += f" of length {spanned(values)}" if (values := facts("block_length")) else ""
        text += " of whole clusters" * bool(facts("n_clusters"))
        if isinstance(settings.method, str) and not facts("linearised"):
            failed = [drawn.curve.n_failed for drawn in one.report.curves]
            text += f", less {spanned(failed)} that failed" * any(failed)
        yield f"Uncertainty is from {text}."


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
        yield shading(geom, interval, one.params.get("clip", False))
    elif isinstance(geom, geom_spaghetti):
        available = one.report.facts("n_given_draws") or [one.report.job.settings.n_boot]
        count = one.frames or min(one.params.get("n_draws", 1), max(available))
        mark = "Each frame shows" if one.frames else "Each thin line is"
        yield f"{mark} one of {counted([count], 'draw')}{_fading(one, ['alpha'], ', and')}."
    elif isinstance(geom, geom_vwline):
        if text := _fading(one, channels_of(geom.params["channel"]), "The line"):
            yield f"{text}."
        if geom.params["se"]:
            yield f"Thin lines mark the {interval}."
    elif "ymin" in geom.aesthetics():
        yield f"The limits are those of the {interval}."
    if scope := _SCOPES.get(one.params.get("normalize", "")):
        yield f"Ink is scaled within {scope}."


def shading(geom: ShadedGeom, interval: str, clip: bool) -> str:
    """The sentence for a wash or a band."""
    if isinstance(geom, geom_watercolor):
        within = ", judged within each x" * (not geom.params["conserve"])
        cut = f", and is cut at the {interval}" * clip
        return f"Colour is strong where the curve is likely{within}{cut}."
    return f"Shading marks the {interval}{', and pales as it widens' * geom.params['conserve']}."


def _fading(one: Described, channels: list[str], lead: str) -> str:
    rows = "events" if one.report.facts("n_events") else "rows"
    rows += " of either arm" * bool(one.report.facts("treatment"))
    where = one.report.measure.phrase.format(
        rows=rows, interval=one.interval(one.levels), none=int(one.is_ratio)
    )
    verbs = listed(VERBS[name] for name in channels)
    return f"{lead} {verbs} where {where}" if verbs and where else ""
