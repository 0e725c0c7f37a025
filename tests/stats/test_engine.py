import inspect
import warnings

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from pixels import png
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, METHODS, paper, wave, xy
from scipy import integrate

import plotnine_vw as vw
from plotnine_vw import fit_curve, layer_frame
from plotnine_vw.gam import errors

DATA = paper()
CURVE = fit_curve(DATA.x, DATA.y)


def table(layer, data=DATA, **mapping):
    return layer_frame(xy(data, **mapping) + layer)


@pytest.mark.parametrize("layer", [vw.geom_vwline(se=True), vw.geom_watercolor()])
def test_a_layer_gives_fit_curves_numbers(layer):
    expected = CURVE.to_frame()
    pd.testing.assert_frame_equal(table(layer)[list(expected)], expected)


def test_spaghetti_are_the_first_draws():
    found = table(vw.geom_spaghetti(n_draws=7)).pivot(index="draw", columns="x", values="y")
    np.testing.assert_allclose(found, CURVE.draws[:7])


def test_bands_nest_and_their_ink_is_one_over_their_width():
    single = table(vw.geom_vwband())
    width = single.ymax - single.ymin
    np.testing.assert_allclose(single.ink, width.min() / width)
    for level, rows in table(vw.geom_vwband(sd=(1, 2))).groupby("level"):
        assert round(level, 4) in (0.6827, 0.9545)
        np.testing.assert_allclose([rows.ymin, rows.ymax], CURVE.interval(level))


@pytest.mark.parametrize("geom", GEOMS[1:3])
def test_simultaneous_reaches_the_layer(geom):
    np.testing.assert_allclose(table(geom(simultaneous=True)).ymax, CURVE.interval(0.95, True)[1])


def test_each_mesh_column_is_a_density_over_its_own_extent():
    rows = table(vw.geom_watercolor(gridsize=60))
    for (offsets, density), y, draws in zip(rows.mesh, rows.y, CURVE.draws.T, strict=True):
        assert len(offsets) == 61
        assert integrate.trapezoid(density, offsets) == pytest.approx(1)
        mean = y + integrate.trapezoid(density * offsets, offsets)
        assert mean == pytest.approx(draws.mean(), abs=0.1 * draws.std())


def test_the_papers_ink_is_the_root_of_the_kernel_count():
    rows = table(vw.geom_vwline(bw=1))
    count = np.array([0.75 * (1 - (DATA.x - x) ** 2).clip(0).sum() for x in rows.x])
    np.testing.assert_allclose(rows.ink, np.sqrt(count / count.max()), atol=1e-9)


def relative(values):
    return values / values.max()


@pytest.mark.parametrize(
    ("certainty", "expected"),
    [
        ("ci", relative(1 / np.ptp(np.quantile(CURVE.draws, [0.025, 0.975], 0), axis=0))),
        ("se", relative(1 / CURVE.draws.std(axis=0))),
        ("iqr", relative(1 / np.ptp(np.quantile(CURVE.draws, [0.25, 0.75], 0), axis=0))),
        ("significance", 1 - 2 * np.minimum((CURVE.draws < 0).mean(0), (CURVE.draws > 0).mean(0))),
        (None, 1),
        (lambda curve: curve.count, relative(CURVE.count)),
    ],
    ids=["ci", "se", "iqr", "significance", "None", "function"],
)
def test_certainty_measures(certainty, expected):
    np.testing.assert_allclose(table(vw.geom_vwline(certainty=certainty)).ink, expected, atol=1e-9)


def test_ink_can_be_reshaped():
    squared = table(vw.geom_vwline(p9.aes(ink=p9.after_stat("ink**2"))))
    np.testing.assert_allclose(squared.ink, table(vw.geom_vwline()).ink ** 2)


@pytest.mark.parametrize(
    ("normalize", "peaks"),
    [("all", [1, 0.5, 0.35, 0.35]), ("panels", [1, 0.5, 1, 0.5]), ("groups", [1, 1, 1, 1])],
)
def test_normalize(normalize, peaks):
    sizes = {("p", "a"): 4000, ("p", "b"): 1000, ("q", "a"): 200, ("q", "b"): 50}
    data = pd.concat(
        pd.DataFrame({"x": np.linspace(0, 1, n), "y": 1.0, "f": f, "g": g})
        for (f, g), n in sizes.items()
    )
    plot = xy(data, color="g") + vw.geom_vwline(bw=0.2, normalize=normalize) + p9.facet_wrap("f")
    found = layer_frame(plot).groupby(["PANEL", "group"], observed=True).ink.max()
    np.testing.assert_allclose(found, peaks, atol=0.01)


@pytest.mark.parametrize("name", ["vwsmooth", "watercolor", "vwband", "spaghetti"])
def test_a_stat_alone_draws_its_geom(name):
    geom = getattr(vw, "geom_" + name.replace("vwsmooth", "vwline"))
    stat = getattr(vw, "stat_" + name)
    pictures = [png(xy(DATA) + kind(n_boot=20, color="red"), 40) for kind in (stat, geom)]
    assert (pictures[0][..., 0] - pictures[0][..., 2]).max() > 80
    np.testing.assert_array_equal(*pictures)


def test_stock_geoms_take_our_stats():
    ribbon = table(p9.geom_ribbon(stat="vwsmooth", se=True))
    np.testing.assert_allclose(ribbon.ymin, CURVE.interval()[0])
    assert table(p9.geom_line(stat="spaghetti", n_draws=5)).group.nunique() == 5
    assert table(vw.geom_vwline(stat="spaghetti", n_draws=5)).group.nunique() == 5
    markers = table(p9.geom_point(p9.aes(size=p9.after_stat("ink")), stat="vwsmooth", n=20))
    assert len(markers) == 20
    assert markers["size"].idxmax() == markers["count"].idxmax()


@pytest.mark.parametrize(
    "layer", [vw.geom_vwline(se=True), p9.geom_ribbon(stat="vwsmooth", se=True)]
)
def test_weights_and_text_clusters_reach_the_fit_and_split_nothing(layer):
    data = wave().assign(unit=lambda d: "u" + d.unit.astype(str))
    rows = table(layer, data, weight="w", cluster="unit")
    np.testing.assert_allclose(rows.se, fit_curve(data.x, data.y, data.w, data.unit).se)


def test_a_layer_can_cancel_an_inherited_weight():
    rows = table(vw.geom_vwline(p9.aes(weight=None)), weight="x**2")
    np.testing.assert_allclose(rows.y, CURVE.estimate)


@pytest.mark.parametrize(
    ("y", "options"),
    [(DATA.y, {"method": "quantile", "method_args": {"q": 0.9}}), (DATA.y > 3, {})],
)
def test_a_reversed_axis_mirrors_the_same_fit(y, options):
    plot = xy(DATA.assign(y=1 * y)) + vw.geom_watercolor(**options)
    upright, mirrored = layer_frame(plot), layer_frame(plot + p9.scale_y_reverse())
    np.testing.assert_allclose(-mirrored[["y", "ymax"]], upright[["y", "ymin"]])


def test_other_groups_change_nothing_and_twins_are_independent():
    both = pd.concat([DATA.assign(g="a"), DATA.assign(g="b"), paper(seed=1).assign(g="0")])
    rows = table(vw.geom_spaghetti(n_draws=200), both, color="g")
    a, b = (rows[rows.group == g].y.to_numpy().reshape(200, -1) for g in (2, 3))
    np.testing.assert_allclose(a, CURVE.draws[:200])
    assert abs(np.corrcoef(a[:, 100], b[:, 100])[0, 1]) < 0.25


def test_draws_are_made_once_for_all_layers_and_not_for_a_plain_line(monkeypatch):
    calls, bootstrap = [], errors.draw_errors
    monkeypatch.setattr(errors, "draw_errors", lambda *a: calls.append(1) or bootstrap(*a))
    layer_frame(xy(DATA) + vw.geom_vwline())
    assert not calls
    fresh = {"random_state": None}
    layer_frame(xy(DATA) + [geom(**fresh) for geom in GEOMS] + vw.geom_vwline(se=True, **fresh))
    assert len(calls) == 1


@pytest.mark.parametrize("geom", GEOMS)
def test_an_unusable_group_is_named_and_the_rest_are_drawn(geom):
    data = pd.concat([DATA.assign(g="fine"), DATA[:1].assign(g="lonely")])
    for mapping in ({"color": "g"}, {"group": "g"}):
        with pytest.warns(PlotnineWarning, match=f"{geom.__name__}: group 'lonely' is not drawn"):
            assert table(geom(n_boot=20), data, **mapping).group.nunique() == 1


def test_layers_whose_arguments_hold_different_arrays_keep_their_own_fits():
    def level(data, xseq, params):
        return pd.DataFrame({"x": xseq, "y": params["method_args"]["levels"].sum()})

    layers = [vw.geom_vwline(method=level, method_args={"levels": np.ones(k)}) for k in (2, 3)]
    assert [layer_frame(xy(DATA) + layers, i).y.mean() for i in (0, 1)] == [2, 3]


def test_a_missing_aesthetic_is_named():
    with pytest.raises(PlotnineError, match="geom_vwline: the aesthetic y is missing"):
        layer_frame(p9.ggplot(DATA, p9.aes("x")) + vw.geom_vwline())


@pytest.mark.slow
@pytest.mark.parametrize("geom", GEOMS)
@pytest.mark.parametrize("method", METHODS)
def test_any_small_frame_gives_a_picture_with_ink_from_0_to_1(geom, method):
    rng = np.random.default_rng([GEOMS.index(geom), METHODS.index(method)])
    sizes = [1, 2, 3, 4, 7, 30]
    data = pd.DataFrame({"x": rng.poisson(3, 47), "y": rng.poisson(1, 47)})
    data = data.assign(g=np.repeat(list("abcdef"), sizes))
    before = data.copy()
    plot = xy(data, color="g") + geom(method=method, n=20, n_boot=10) + p9.theme_void()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", geom.__name__, PlotnineWarning)
        assert layer_frame(plot).ink.between(0, 1).all()
        assert png(plot + p9.theme(legend_position="none"), 30).min() < 230
    assert data.equals(before)


def test_building_leaves_nothing_on_the_stat(monkeypatch):
    unchanged, compute = [], vw.stat_vwband.compute_layer

    def watched(stat, data, layout):
        before, rows = dict(vars(stat)), data.copy()
        result = compute(stat, data, layout)
        unchanged.append(vars(stat) == before and data.equals(rows))
        return result

    monkeypatch.setattr(vw.stat_vwband, "compute_layer", watched)
    vw.describe(xy(wave(), color="g", cluster="unit") + vw.geom_vwband(reference="a"))
    assert unchanged == [True]


@pytest.mark.parametrize("n_draws", [99, 100])
def test_more_spaghetti_than_the_users_own_n_boot_are_all_shown(n_draws):
    with pytest.warns(PlotnineWarning, match=f"n_draws={n_draws} is more than the 50 draws"):
        assert table(vw.geom_spaghetti(n_draws=n_draws, n_boot=50)).draw.nunique() == 50
    assert table(vw.geom_spaghetti(n_boot=50)).draw.nunique() == 50


@pytest.mark.parametrize("mapping", [{}, {"stderr": "x**2"}])
def test_a_wrapper_may_pass_on_every_default(mapping):
    parameters = inspect.signature(vw.geom_vwline).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert table(vw.geom_vwline(**defaults), **mapping).y.notna().all()


def test_a_changed_parameter_that_nothing_would_read_is_refused():
    with pytest.raises(PlotnineError, match="resample='wild'.*nothing is fitted; remove it"):
        table(vw.geom_vwline(resample="wild"), stderr="x**2")


def test_a_formula_of_levels_takes_clusters():
    data = wave().assign(x=lambda d: (3 * d.x).round())
    curve = fit_curve(data.x, data.y, cluster=data.unit, formula="y ~ C(x)", grid=[0, 3])
    np.testing.assert_allclose(curve.estimate, data.groupby("x").y.mean()[[0, 3]])
