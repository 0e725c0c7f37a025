"""However a table was stored, it gives the clean table's result, or a message that says why."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plotnine import aes, ggplot, scale_x_log10, scale_x_reverse, scale_y_reverse
from plotnine.exceptions import PlotnineError, PlotnineWarning

from plotnine_vw import describe, fit_curve, geom_vwband, layer_frame, stat_binscatter


def clean(seed, n=300):
    rng = np.random.default_rng(seed)
    x, age = rng.integers(1, 48, n) / 10, rng.integers(18, 90, n)
    columns = {
        "x": x,
        "age": age,
        "z": np.where(rng.random(n) < 0.05, np.nan, rng.integers(1, 40, n) / 10),
        "dose": rng.choice([0.1, 2.3, 4.7], n),
        "w": rng.integers(1, 120, n),
        "unit": rng.integers(0, 30, n),
        "g": rng.choice(["north", "south", "west"], n),
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 400, n), "D"),
        "y": (np.sin(x) + (x >= 2.3) + (age - 50) ** 2 / 500 + rng.normal(0, 0.3, n)).round(3),
        "yes": rng.random(n) < x / 5,
    }
    return pd.DataFrame(columns)


def narrow(frame):
    kinds = {"f": "float32", "i": "int8"}
    return frame.astype({k: kinds[v.kind] for k, v in frame.dtypes.items() if v.kind in kinds})


def through(write, read):
    return lambda frame, path: (getattr(frame, write)(path, index=False), read(path))[1]


STORES = {
    "stata": lambda f, path: (narrow(f).to_stata(path, write_index=False), pd.read_stata(path))[1],
    "csv": through("to_csv", pd.read_csv),
    "parquet": lambda f, path: through("to_parquet", pd.read_parquet)(narrow(f), path),
    "xlsx": through("to_excel", pd.read_excel),
    "narrow": lambda f, _: narrow(f),
    "unsigned": lambda f, _: f.astype(dict.fromkeys(["w", "unit"], "uint8") | {"age": "uint64"}),
    "stata's missing": lambda f, path: (
        f.to_stata(path),
        pd.read_stata(path, convert_missing=True),
    )[1],
    "nullable": lambda f, _: narrow(f).convert_dtypes(),
    "arrow": lambda f, _: narrow(f).convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda f, _: narrow(f).astype(dict.fromkeys(["g", "unit", "yes"], "category")),
    "objects": lambda f, _: f.astype(object),
    "polars": lambda f, _: pytest.importorskip("polars").from_pandas(narrow(f)),
}


def layer(mapping=None, *extra, kind=geom_vwband, **options):
    def numbers(frame):
        plot = ggplot(frame, aes(**{"x": "x", "y": "y", **(mapping or {})}))
        table = layer_frame(plot + kind(n_boot=40, na_rm=True, **options) + list(extra))
        return table[["x", "y", "ymin", "ymax"]].to_numpy(float)

    return numbers


def standalone(frame):
    held = {"controls": frame[["age", "g"]], "absorb": frame["dose"], "cluster": frame["unit"]}
    curve = fit_curve(frame["x"], frame["y"], frame["w"], cutoff=2.3, n_boot=40, **held)
    return [*curve.jump(2.3).interval(), *curve.relative_to(0.1).estimate]


ROLES = {
    "cutoff": layer({"weight": "w", "cluster": "unit"}, scale_x_log10(), cutoff=2.3),
    "anchor": layer(
        {"x": "age**2 - 900", "y": "w"}, scale_y_reverse(), relative_to=2500, method="lm"
    ),
    "formula": layer(method="lm", formula="y ~ I(x >= 2.3)", relative_to=0.1, absorb="g^dose"),
    "controls": layer(controls="age + I(age**2) + I(z >= 2.3) + g", method="lm"),
    "levels": layer({"x": "factor(dose)", "y": "yes", "cluster": "z"}, controls=["age", "z"]),
    "edges": layer({}, scale_x_reverse(), kind=stat_binscatter, bins=[0.1, 2.3, 3.1, 4.7]),
    "dates": layer({"x": "day"}, method="lm", cutoff="2020-06-01"),
    "date control": layer(controls=["day"], method="lm"),
    "fit_curve": standalone,
}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "store"), list(enumerate(STORES)))
def test_every_store_gives_the_clean_result_in_every_role(seed, store, tmp_path):
    frame = clean(seed)
    stored = STORES[store](frame, tmp_path / f"rows.{store}")
    for role, numbers in ROLES.items():
        if store == "csv" and role.startswith("date"):
            with pytest.raises(PlotnineError, match="dates stored as text.*pd.to_datetime"):
                numbers(stored)
            continue
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            expected = numbers(frame)
            usual = {str(one.message) for one in said}
            found = numbers(stored)
        assert {str(one.message) for one in said if issubclass(one.category, UserWarning)} <= usual
        assert_allclose(found, expected, rtol=1e-6, atol=1e-9, err_msg=role)


@pytest.mark.parametrize("types", [["float32"], ["float32", "float64"], ["Float32"]])
@pytest.mark.parametrize("month", [1, 5, 7, 11])
def test_a_parameter_is_rounded_as_its_column_was(types, month):
    rng = np.random.default_rng(month)
    x, cutoff = 2001 + rng.integers(-11, 24, 600) / 12, 2001 + month / 12
    frame = pd.DataFrame({"x": x, "y": (x >= cutoff) + rng.normal(0, 0.01, 600)})
    for kind in types:
        frame["x"] = frame.x.astype(kind)
    for given in (cutoff, float(np.float32(cutoff))):
        curve = fit_curve(frame.x, frame.y, method="lm", cutoff=given)
        assert curve.jump(given).estimate == pytest.approx(1, abs=0.01)
    assert curve.relative_to(x.min()).estimate[0] == pytest.approx(0, abs=1e-5)
    plot = ggplot(frame, aes("x", "y")) + geom_vwband(cutoff=cutoff, relative_to=x.min())
    assert np.diff(layer_frame(plot).y).max() == pytest.approx(1, abs=0.02)


def test_doubles_near_a_large_cutoff_stay_on_their_side():
    x = 1.7e9 + np.arange(-20.0, 20)
    curve = fit_curve(x, 1.0 + 2 * (x >= 1.7e9 + 5), method="lm", cutoff=1.7e9 + 5)
    assert curve.jump().estimate == pytest.approx(2)


def test_a_level_in_single_precision_can_be_named():
    numbers = layer({"x": "factor(dose)"}, relative_to=2.3)
    assert_allclose(numbers(narrow(clean(0))), numbers(clean(0)))


DATA = clean(0).dropna()


@pytest.mark.parametrize("controls", ["text", ["text"], "age + text", "Q('text')"])
@pytest.mark.parametrize(
    "text",
    [
        DATA.z.astype(str).str.replace(".", ","),
        DATA.age.astype(str).mask(DATA.w < 9, "."),
        (DATA.age % 3).astype(object).mask(DATA.w < 9, "n/a"),
    ],
)
def test_a_control_of_numbers_stored_as_text_is_refused(controls, text):
    with pytest.raises(PlotnineError, match="'text' holds numbers stored as.*pd.to_numeric"):
        layer(controls=controls)(DATA.assign(text=text))
    with pytest.raises(ValueError, match="pd.to_numeric"):
        fit_curve(DATA.x, DATA.y, controls=text)


def test_text_inside_a_term_is_named():
    with pytest.raises(PlotnineError, match="'z' holds numbers stored as text"):
        layer(controls="np.log(z)")(DATA.astype({"z": str}))


def test_codes_stored_as_text_are_levels():
    frame = DATA.assign(code=DATA.unit.map("{:02}".format))
    with pytest.warns(PlotnineWarning, match="each value gets a dummy"):
        assert_allclose(layer(controls="code")(frame), layer(controls="C(code)")(frame))


@pytest.mark.parametrize("odd", ["", "nan", "north ", "North"])
@pytest.mark.parametrize(
    "numbers", [layer({"cluster": "g"}), layer(absorb="g"), layer(controls="g + age")]
)
def test_labels_that_nearly_match_are_named(odd, numbers):
    with pytest.warns(PlotnineWarning) as said:
        numbers(DATA.assign(g=DATA.g.mask(DATA.w < 15, odd)))
    assert any(repr(odd) in str(one.message) for one in said)


@pytest.mark.parametrize(
    ("formula", "made"),
    [
        ("bs(age, degree=1, df=1)", lambda d: d.age),
        ("z.shift(1)", lambda d: d.z.shift(1)),
        ("z.groupby(g).shift(1)", lambda d: d.z.groupby(d.g).shift(1)),
        ("center(np.log(w - 1))", lambda d: np.log((d.w - 1).where(d.w > 1))),
        ("z.fillna(0)", lambda d: d.z.fillna(0)),
        ("I(z.shift(1) > 2)", lambda d: (d.z.shift(1) > 2).astype(float).where(d.z.shift(1) > 0)),
        ("I(z > np.median(z))", lambda d: (d.z > d.z.median()).astype(float).where(d.z > 0)),
        ("np.digitize(z, [2])", lambda d: (d.z >= 2).astype(float).where(d.z > 0)),
        ("I(w**10)", lambda d: d.w.astype(float) ** 10),
        ("C(day.dt.month)", lambda d: d.day.dt.month.astype("category")),
        ("day.shift(1).dt.day", lambda d: d.day.shift(1).dt.day),
        ("center(day)", lambda d: d.day),
        ("np.log(day)", lambda d: np.log((d.day - pd.Timestamp("1970")).dt.days)),
    ],
)
def test_only_rows_whose_terms_are_missing_go(formula, made):
    frame = clean(1).assign(degree=lambda d: d.z.where(d.w > 60))
    assert (frame.w == 1).any()
    expected = layer(controls=["made"], method="lm")(frame.assign(made=made))
    assert_allclose(layer(controls=formula, method="lm")(frame), expected, rtol=1e-6)


@pytest.mark.parametrize("controls", ["my z + w", "Sepal.Width + w", "a b c"])
def test_names_that_are_not_python_get_the_list_form(controls):
    with pytest.raises(PlotnineError, match="as a list"):
        layer(controls=controls)(DATA.assign(**{"my z": DATA.z, "Sepal.Width": DATA.z}))


@pytest.mark.parametrize("wrap", [list, lambda pair: dict(zip("ab", pair, strict=True))])
def test_shuffled_indexes_among_several_effects(wrap):
    with pytest.warns(UserWarning, match="absorb has the index of x in another order"):
        fit_curve(DATA.x, DATA.y, absorb=wrap([DATA.g, DATA.unit.sort_values()]))


def test_crossed_effects_are_those_of_each_combination():
    frame = DATA.assign(both=DATA.g + DATA.dose.astype(str))
    crossed = layer(absorb=["unit", "g ^ dose"], method="lm")(frame)
    assert_allclose(crossed, layer(absorb=["unit", "both"], method="lm")(frame), rtol=1e-6)
    with pytest.raises(PlotnineError, match="did you mean 'dose'"):
        layer(absorb="g^dosee")(frame)


@pytest.mark.parametrize("x", ["rel", "factor(rel)"])
@pytest.mark.parametrize("never", [np.nan, -1000])
def test_units_with_no_event_time_are_named(x, never):
    unit, t = np.divmod(np.arange(480), 8)
    rel = np.where(unit % 4, t - 2 * (unit % 4), never)
    frame = pd.DataFrame({"unit": unit, "t": t, "rel": rel, "y": np.cos(np.arange(480) ** 2)})
    plot = ggplot(frame, aes(x, "y", cluster="unit")) + geom_vwband(absorb=["unit", "t"])
    with pytest.warns(PlotnineWarning) as said:
        layer_frame(plot)
    assert "15 levels of 'unit' (0, 4, 8, 12, 16, …)" in str(said[0].message)
    assert "base period" in str(said[0].message)
    frame["rel"] = np.where(unit % 4, rel, -1)
    layer_frame(ggplot(frame, aes("factor(rel)", "y")) + geom_vwband(absorb=["unit", "t"]))


def test_what_is_ignored_or_ambiguous_gets_a_warning():
    with pytest.warns(PlotnineWarning, match=r"aes\(stratum=...\) is ignored"):
        layer({"stratum": "unit"})(DATA)
    frame = DATA.assign(arm=np.where(DATA.yes, "north", "other"))
    with pytest.warns(PlotnineWarning, match="both a level of x and a group"):
        layer({"x": "g", "color": "arm"}, reference="north")(frame)


@pytest.mark.parametrize("scale", [scale_x_reverse(), scale_x_log10()])
@pytest.mark.parametrize("grid", [None, np.linspace(0.2, 4.6, 30)])
def test_a_curves_jump_is_the_same_on_any_x_scale(scale, grid):
    plot = ggplot() + geom_vwband(data=fit_curve(DATA.x, DATA.y, cutoff=2.3, grid=grid))
    assert "jump" in describe(plot) and describe(plot + scale) == describe(plot)


@pytest.mark.parametrize("scale", [None, scale_x_reverse(), scale_x_log10()])
def test_bins_at_given_edges(scale):
    plot = ggplot(DATA, aes("x", "y")) + stat_binscatter(bins=[0, 1, 1.01, 1.02, 2.3, 4]) + scale
    with pytest.warns(PlotnineWarning, match="beyond the edges"):
        table, caption = layer_frame(plot, original=True).sort_values("x"), describe(plot)
    expected = DATA.groupby(pd.cut(DATA.x, [0, 0.95, 1.05, 2.25, 4.05]), observed=True).y
    assert_allclose(table[["y", "count"]], expected.agg(["mean", "size"]))
    assert "4 bins with the given edges" in caption and f"{(DATA.x <= 4).sum()} obs" in caption
    for bins, message in [([2, 1], "rising"), ([1], "edges"), (["a", "b"], "same kind")]:
        with pytest.raises(PlotnineError, match=message):
            layer_frame(ggplot(DATA, aes("x", "y")) + stat_binscatter(bins=bins))


def test_a_short_side_of_a_cutoff_gets_enough_bins():
    frame = pd.DataFrame({"x": np.linspace(0, 1, 2000), "y": np.cos(np.arange(2000) ** 2)})
    table = layer_frame(ggplot(frame, aes("x", "y")) + stat_binscatter(bins=20, cutoff=0.95))
    assert (len(table), (table.x > 0.95).sum()) == (20, 5)


@pytest.mark.parametrize("scale", [None, scale_x_reverse()])
def test_edges_that_were_computed_hold_their_rows(scale):
    frame = pd.DataFrame({"x": np.arange(-9, 26).repeat(3) / 10, "y": np.cos(np.arange(105))})
    plot = ggplot(frame, aes("x", "y")) + stat_binscatter(bins=np.arange(-0.9, 2.55, 0.1)) + scale
    assert sorted(layer_frame(plot)["count"]) == [3] * 33 + [6]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_missing_level_is_dropped_whatever_its_type(dtype):
    frame = DATA.assign(g=DATA.g.astype(object).mask(DATA.w < 30).astype(dtype))
    numbers = layer({"x": "g"}, controls="age")
    assert_allclose(numbers(frame)[:, 1], numbers(frame.dropna())[:, 1])
