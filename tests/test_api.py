"""The public interface, written out. It may grow; a change to what is here breaks users."""

import inspect
import re
import typing
from pathlib import Path

import jedi
import plotnine as p9
import pytest
from plotnine.exceptions import PlotnineWarning
from samples import wave, xy

import plotnine_vw as vw

REQUIRED = inspect.Parameter.empty
WARNINGS = ["DataWarning", "FitWarning"]
FIT = {
    "method": "auto",
    "bw": None,
    "kernel": None,
    "degree": None,
    "span": None,
    "formula": None,
    "adjust": 1,
    "method_args": None,
    "interval": "confidence",
    "resample": "pairs",
    "resample_args": None,
    "n_boot": 1000,
    "correct": True,
    "random_state": 0,
    "n": 200,
    "n_jobs": 1,
    "progress": None,
    "controls": None,
    "absorb": None,
    "cutoff": None,
    "correlation": "auto",
    "season": "auto",
    "effect_of": None,
    "compare": None,
}
LAYER = FIT | {
    "fullrange": False,
    "level": 0.95,
    "simultaneous": False,
    "normalize": "all",
    "reference": None,
    "derivative": 0,
    "per": None,
    "relative_to": None,
    "position": "identity",
    "na_rm": False,
}
ROW_COLUMNS = ["weight", "cluster", "cluster2", "subject", "strata", "trials", "exposure"]
ROW_COLUMNS += ["event", "entry", "time"]
MARK = {"width": None, "direct_labels": False, "key": False}
SHADING = {"conserve": True, "intensity": 1, "line_color": None, "line_size": None, "line_alpha": 1}
# Geom: its stat, the stat's own parameters, the geom's own, and the computed columns.
LAYERS = {
    "vwline": (
        "vwsmooth",
        {"certainty": "count", "se": False},
        {"channel": "alpha"},
        "x y count ink se ymin ymax",
    ),
    "watercolor": (
        "watercolor",
        {"clip": False, "gridsize": 100, "density_adjust": 1},
        SHADING | {"show_mesh": False, "palette": None},
        "x y count se ymin ymax mesh",
    ),
    "vwband": ("vwband", {"sd": None}, SHADING, "x y count ymin ymax level ink"),
    "spaghetti": ("spaghetti", {"n_draws": 100, "certainty": "count"}, {}, "x y draw ink"),
}
# Name: the parameters that may be positional, in order, and those that may not.
FUNCTIONS = {
    "plot_curve": (
        {"curve": REQUIRED, "ax": None},
        {"kind": "watercolor", "color": None, "label": None},
    ),
    "fit_curve": (
        {"x": REQUIRED, "y": REQUIRED, "weight": None, "cluster": None, "grid": None},
        FIT | dict.fromkeys(ROW_COLUMNS[2:]),
    ),
    "model_curve": (
        {"model": REQUIRED, "x": REQUIRED, "data": None, "at": None, "by": None, "grid": None},
        {"weights": None, "n": 200, "n_boot": 1000, "random_state": 0},
    ),
    "stat_binscatter": (
        {"mapping": None, "data": None},
        {"geom": "pointrange", "bins": 20}
        | {name: LAYER[name] for name in ("controls", "absorb", "cutoff", "n_boot", "random_state")}
        | {
            name: LAYER[name]
            for name in ("level", "simultaneous", "relative_to", "position", "na_rm")
        }
        | {name: LAYER[name] for name in ("reference", "resample", "resample_args")}
        | {name: LAYER[name] for name in ("correlation", "season")}
        | {"effect_of": None, "compare": None},
    ),
    "layer_frame": ({"plot": REQUIRED, "i": 0}, {"original": False}),
    "layer_curve": ({"plot": REQUIRED, "i": 0}, {}),
    "describe": (
        {"plot": REQUIRED},
        {"plain": False, "width": None, "labels": None, "unit": None, "at": None},
    ),
    "geom_support": ({"mapping": None, "data": None}, {"bins": 30, "height": 0.1}),
    "animate_outcomes": (
        {"plot": REQUIRED, "n_frames": 50, "fps": 2.5, "trail": 0, "tween": 0, "draw": None},
        {"progress": None},
    ),
    "resample_rows": (
        {"df": REQUIRED, "n_draws": REQUIRED, "by": None, "cluster": None, "random_state": 0},
        {},
    ),
    "theme_vw": ({"base_size": 11, "base_family": None, "dark": False}, {}),
    "scale_color_vw": ({}, {"dark": False}),
    "scale_colour_vw": ({}, {"dark": False}),
    "scale_fill_vw": ({}, {"dark": False}),
}
for geom, (stat, of_stat, of_geom, _) in LAYERS.items():
    first = {"mapping": None, "data": None}
    FUNCTIONS[f"stat_{stat}"] = (first, LAYER | of_stat | {"geom": geom})
    FUNCTIONS[f"geom_{geom}"] = (first, LAYER | of_stat | of_geom | {"stat": stat} | MARK)
CURVE_METHODS = {
    "interval": {"level": 0.95, "simultaneous": False},
    "to_frame": {"level": 0.95, "simultaneous": False},
    "draws_frame": {"n_draws": None},
    "share_below": {"value": None},
    "at": {"x": REQUIRED},
    "derivative": {"order": 1},
    "relative_to": {"x": REQUIRED},
    "peak": {},
    "trough": {},
    "jump": {"cutoff": None},
    "crossing": {"y": REQUIRED},
    "mean": {"low": None, "high": None},
    "p_value": {"null": None},
    "from_draws": {"x": REQUIRED, "draws": REQUIRED, "estimate": None, "count": None},
    "from_covariance": {"x": REQUIRED, "estimate": REQUIRED, "covariance": REQUIRED},
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    positional = [(p.name, p.default) for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
    return positional, {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def documented(target, title):
    """The entries of a docstring's section, with any defaults."""
    section = inspect.getdoc(target).split(f"{title}\n{'-' * len(title)}\n")[1].split("\n\n")[0]
    return dict(re.findall(r"^(\w+)(?: : default (.*))?$", section, re.MULTILINE))


def test_names():
    assert sorted(vw.__all__) == sorted([*FUNCTIONS, *WARNINGS, "Curve", "Estimate"])


@pytest.mark.parametrize("name", WARNINGS)
def test_each_warning_is_plotnines_too(name):
    assert getattr(vw, name).__bases__ == (PlotnineWarning,)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_parameters_and_defaults(name):
    positional, keywords = FUNCTIONS[name]
    assert signature(getattr(vw, name)) == (list(positional.items()), keywords)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstrings_list_the_real_parameters(name):
    positional, keywords = FUNCTIONS[name]
    expected = {k: "" if v is REQUIRED else repr(v) for k, v in (positional | keywords).items()}
    assert documented(getattr(vw, name), "Parameters") == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FUNCTIONS if "cutoff" in FUNCTIONS[name][1]])
def test_an_editor_completes_the_keywords_from_the_source(name, monkeypatch, tmp_path_factory):
    own = tmp_path_factory.getbasetemp() / "jedi"  # workers cannot share one
    monkeypatch.setattr(jedi.settings, "cache_directory", own)
    code, project = f"import plotnine_vw as vw\nvw.{name}(", jedi.Project(Path(__file__).parents[1])
    script = jedi.Script(code, project=project, environment=jedi.InterpreterEnvironment())
    (found,) = script.get_signatures()
    assert {parameter.name for parameter in found.params} >= set(FUNCTIONS[name][1])


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if "cutoff" in FUNCTIONS[name][1]])
def test_the_keywords_types_can_be_read_at_run_time(name):
    target = getattr(vw, name)
    hints = typing.get_type_hints(target.__init__ if inspect.isclass(target) else target)
    assert hints.keys() >= set(FUNCTIONS[name][1])


@pytest.mark.parametrize(
    "words, true_of, false_of",
    [
        ("`Curve`", "stat_vwsmooth", "stat_binscatter"),
        ("The grid", "stat_vwsmooth", "stat_binscatter"),
        ("kernel-weighted", "stat_vwsmooth", "stat_binscatter"),
        ("Only with `se=True`", "geom_vwline", "geom_watercolor"),
    ],
)
def test_a_shared_docstring_says_only_what_is_true_of_its_layer(words, true_of, false_of):
    assert words in inspect.getdoc(getattr(vw, true_of))
    assert words not in inspect.getdoc(getattr(vw, false_of))


def test_fit_curve_refuses_an_unknown_keyword():
    with pytest.raises(TypeError, match="'nboot'. Did you mean 'n_boot'"):
        vw.fit_curve([1, 2], [1, 2], nboot=5)


def test_curve():
    curve = vw.fit_curve(wave().x, wave().y)
    public = {name for name in dir(curve) if not name.startswith("_")}
    assert public == {"x", "estimate", "count", "draws", "se", "n_failed", *CURVE_METHODS}
    for name, parameters in CURVE_METHODS.items():
        keywords = {"n_boot": 1000, "random_state": 0} if name == "from_covariance" else {}
        keywords |= {"per": None} if name == "derivative" else {}
        keywords |= {"compare": None} if name == "relative_to" else {}
        assert signature(getattr(curve, name)) == (list(parameters.items()), keywords)


def test_estimate():
    peak = vw.fit_curve(wave().x, wave().y).peak()
    assert {name for name in dir(peak) if name[0] != "_"} == {"estimate", "se", "draws", "interval"}
    assert signature(peak.interval) == ([("level", 0.95)], {})


def test_the_columns_of_binned_means():
    columns = {"x", "y", "ymin", "ymax", "count", "ink"}
    table = vw.layer_frame(xy(wave()) + vw.stat_binscatter())
    assert set(table) - {"PANEL", "group"} - p9.geom_pointrange.DEFAULT_AES.keys() == columns
    assert set(documented(vw.stat_binscatter, "Computed columns")) == columns


@pytest.mark.parametrize("geom", LAYERS)
def test_computed_columns_and_aesthetics(geom):
    stat, own, _, columns = LAYERS[geom]
    layer = p9.geom_blank(stat=stat, **{"se": True} if "se" in own else {})
    assert set(vw.layer_frame(xy(wave()) + layer)) - {"PANEL", "group"} == set(columns.split())
    for target in (getattr(vw, f"geom_{geom}"), getattr(vw, f"stat_{stat}")):
        assert set(documented(target, "Computed columns")) == {"q", *columns.split()}
        listed = set(documented(target, "Aesthetics"))
        assert listed >= {*ROW_COLUMNS, "draw", "stderr", *target.DEFAULT_AES}
        # Editors read the summary in the source, and not the docstring that is made from it.
        source = " ".join(inspect.getsource(target).split())
        of_marks = (name for name in documented(target, "Aesthetics") if name not in ROW_COLUMNS)
        assert f"Aesthetics: {', '.join(of_marks)}, and the rows' own" in source
        assert f"Computed columns: {', '.join(documented(target, 'Computed columns'))}." in source
    assert getattr(vw, f"geom_{geom}").aesthetics() >= {"color", "alpha", "size", "linetype", "ink"}
