"""
One description per parameter, aesthetic and computed column.

`documented` writes them into a docstring from the real signature, so the two cannot part.
"""

from __future__ import annotations

import inspect
from typing import Any, TypeVar

from . import _compat

T = TypeVar("T")
_SUMMARY_END = "`help()` describes each parameter."

PARAMETERS = {
    "mapping": "Aesthetic mappings, made by `aes`. The plot's are inherited.",
    "data": "The layer's data, if it is not the plot's.",
    "x": "Numbers, dates, or the levels of a factor: an array, list or Series.",
    "y": "The outcome: numbers, booleans or two levels.",
    "weight": "Observation weights. Only their ratios matter, and 0 leaves a row out.",
    "cluster": "Labels of units to resample whole. Equal labels are resampled jointly.",
    "grid": "Where to evaluate the curve, in place of `n` even points over x's range.",
    "method": '"spline", "nw", "locpoly", "loess", "lm" (or "ols"), "glm", "quantile", a\n'
    "function `(data, xseq, params) -> DataFrame`, or an object with `fit` and `predict`.\n"
    '"auto" is "lm" given `formula`, "loess" given `span`, "locpoly" given `degree`,\n'
    '"nw" given `bw` or `kernel`, and otherwise "spline".',
    "bw": "The kernel's half-width, in x's units after the scale's transform, or a time span\n"
    'such as "90D". None chooses it from the data.',
    "kernel": '"epanechnikov" (if unset), "gaussian" (`bw` is its SD), "tricube", "triangular"\n'
    'or "uniform".',
    "degree": 'The degree, from 0 to 3, of "locpoly" (1 if unset) or "loess" (2 if unset).',
    "span": "The share of the rows in a loess window (0.75 if unset).",
    "formula": 'A patsy formula in x and y, for "lm", "glm" and "quantile".',
    "adjust": "Above 1 is smoother and below 1 is wigglier.",
    "method_args": '`{"family": "poisson"}` for "glm" and "spline", `{"q": 0.9}` for "quantile",\n'
    '`{"k": 40}` for the size of a spline\'s basis.',
    "resample": '"pairs", "wild", "bayesian", "block" (for time series) or "normal".',
    "resample_args": '`{"length": 12}` for "block", in distinct values of x. Chosen if unset.',
    "n_boot": "The number of draws.",
    "correct": "Allow for small samples and smoothing bias. False is the plain bootstrap.",
    "random_state": "A seed or a numpy Generator. None gives fresh draws each time.",
    "n": "The number of grid points.",
    "fullrange": "Span the panel's x range, and not only the group's.",
    "n_jobs": "Workers for the refits, through joblib; -1 is one per core. Draws stay the same.",
    "progress": "Show a progress bar: always, never, or (None) once work passes two seconds.",
    "level": "The share of the draws inside the interval. A band takes several, and nests them.",
    "simultaneous": "Make the interval cover the whole curve at once.",
    "normalize": 'Where ink is full: once in "all" the layer, in each of the "panels", or in each\n'
    'of the "groups". No group\'s peak falls below 0.35.',
    "reference": "The label of a group, or of a level of x. Draw all the others minus this one.",
    "certainty": 'What ink follows: "count" (the root of the local count); "ci", "se" or "iqr"\n'
    '(one over that spread); "significance" (1 - p against zero); None (solid); or a\n'
    'function of the `Curve`. With the draw aesthetic "count" means "ci"; with stderr, "se".',
    "channel": 'What ink drives: "alpha", "size", "color" (opaque, toward the panel\'s colour),\n'
    '"dash", a tuple of these, or None.',
    "se": "Also compute the interval. The line draws its limits as thin fading lines.",
    "sd": "Bands at these numbers of normal standard deviations, in place of `level`.",
    "conserve": "Put the same ink in every column. False shades each against its own peak.",
    "intensity": "Multiplies the ink, up to opaque.",
    "line_color": "The centre line's colour; 'none' hides it. If unset, it is the panel's colour,\n"
    "and fades out where the band is too thin to hold it.",
    "line_size": "The centre line's size. If unset, it is the size aesthetic.",
    "line_alpha": "The centre line's opacity.",
    "clip": "Cut the wash at the interval.",
    "gridsize": "Mesh cells per column.",
    "density_adjust": "Multiplies the bandwidth of each column's density.",
    "show_mesh": "Draw the mesh, thinned to at most 50 by 16 cells.",
    "palette": "For one group: a colormap, its name or a list of colours, from low density up.",
    "n_draws": "Show the first so many draws.",
    "width": "For a discrete x, the width of each level's mark (0.6 if unset).",
    "stat": "The stat that makes this layer's table.",
    "geom": "The geom that draws this layer's table.",
    "position": "A position adjustment, such as `position_dodge(0.7)` for a discrete x.",
    "na_rm": "Drop rows with missing values without a warning.",
    "kwargs": "Fixed aesthetics, `show_legend`, `inherit_aes`, `raster`, and the parameters of\n"
    "the other half of the layer.",
}

AESTHETICS = {
    "x": "Position.",
    "y": "Position.",
    "ymin": "The lower limit. The stat computes it.",
    "ymax": "The upper limit. The stat computes it.",
    "alpha": "Opacity. Ink is multiplied into it.",
    "color": "The colour of a line. A band or wash takes it if fill is not given.",
    "fill": "The colour of a band or wash.",
    "size": "The thickness of the line, or of the centre line.",
    "linetype": "The dashes of the line, or of the centre line.",
    "ink": "Visual weight from 0 to 1. It has no scale and no legend.",
    "group": "What splits the rows into curves, if the other aesthetics do not.",
    "weight": PARAMETERS["weight"],
    "cluster": PARAMETERS["cluster"],
    "draw": "Says that the rows are curves already, such as a posterior's. Nothing is fitted.",
    "stderr": "Says that the rows are estimates with these standard errors. Nothing is fitted.",
}

COLUMNS = {
    "x": "The grid.",
    "y": "The estimate, or for spaghetti the draw's value.",
    "count": "The kernel-weighted number of rows near x.",
    "se": "The standard deviation of the draws. The line has it only with `se=True`.",
    "ymin": "The interval's lower limit. The line has it only with `se=True`.",
    "ymax": "The interval's upper limit. The line has it only with `se=True`.",
    "level": "The interval's level.",
    "draw": "Which draw the row belongs to.",
    "ink": "Visual weight from 0 to 1.",
    "mesh": "An array of shape (2, gridsize + 1): offsets from y, and the density at them.",
}


def documented(target: T) -> T:
    """Expand the summary that editors show, in the docstring of a function, geom or stat."""
    subject: Any = target
    if subject.__doc__ is None:  # python -OO
        return target
    parameters = inspect.signature(subject.__init__ if inspect.isclass(subject) else subject)
    entries = {
        _heading(parameter): PARAMETERS[name]
        for name, parameter in parameters.parameters.items()
        if name != "self"
    }
    sections = [_section("Parameters", entries)]
    if hasattr(subject, "DEFAULT_PARAMS"):
        stat = _compat.stat_class(subject.DEFAULT_PARAMS.get("stat", subject)) or subject
        names = {"group", *subject.aesthetics(), *stat.aesthetics()}
        defaults = {k: f" : default {v!r}" for k, v in subject.DEFAULT_AES.items() if v is not None}
        aesthetics = {k + defaults.get(k, ""): v for k, v in AESTHETICS.items() if k in names}
        columns = {k: v for k, v in COLUMNS.items() if k in {"x", "y", *stat.CREATES}}
        sections += [_section("Aesthetics", aesthetics), _section("Computed columns", columns)]
    paragraphs = inspect.cleandoc(subject.__doc__).split("\n\n")
    summary = next(i for i, text in enumerate(paragraphs) if text.endswith(_SUMMARY_END))
    paragraphs[summary : summary + 1] = sections
    subject.__doc__ = "\n\n".join(paragraphs)
    return target


def _heading(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}"
    if parameter.default is parameter.empty:
        return parameter.name
    return f"{parameter.name} : default {parameter.default!r}"


def _section(title: str, entries: dict[str, str]) -> str:
    lines = [f"{name}\n    " + text.replace("\n", "\n    ") for name, text in entries.items()]
    return "\n".join([title, "-" * len(title), *lines])
