"""`fit_curve` and the layers take the same columns, however they are stored, and agree."""

import datetime
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import plotnine as p9
import polars
import pyarrow
import pytest
from pixels import png
from plotnine.exceptions import PlotnineError
from samples import wave, xy

from plotnine_vw import describe, fit_curve, geom_vwband, geom_vwline, layer_frame

DATA = wave(60).sort_values("x", ignore_index=True)
DAYS = pd.Series(pd.date_range("2020-01-01", periods=60))
NUMBERS = (DAYS - pd.Timestamp("1970")).dt.days
HIGH = DATA.y > 3


def arrow(values, kind=None):
    return pd.Series(pd.arrays.ArrowExtensionArray(pyarrow.array(values, kind)))


def in_two_zones():
    zones = ["Asia/Tokyo", "America/Lima"]
    return pd.Series([t.tz_localize("UTC").tz_convert(zones[i % 2]) for i, t in DAYS.items()])


STORED = {
    "periods": DAYS.dt.to_period("D"),
    "period objects": DAYS.dt.to_period("D").astype(object),
    "date objects": DAYS.dt.date,
    "arrow dates": arrow(list(DAYS.dt.date)),
    "arrow times": arrow(DAYS),
    "two time zones": in_two_zones(),
    "time spans as objects": (DAYS - pd.Timestamp("1970")).astype(object),
    "numbers as objects": NUMBERS.astype(object),
    "decimals": NUMBERS.map(Decimal),
    "arrow numbers": arrow(NUMBERS),
}


@pytest.mark.parametrize("name", STORED)
@pytest.mark.parametrize("role", ["x", "y"])
def test_times_and_numbers_in_any_form(name, role):
    noisy = np.random.default_rng(0).permutation(60) if role == "y" else np.arange(60)
    plain, data = (DATA.assign(**{role: c[noisy].array}) for c in (NUMBERS, STORED[name]))
    expected = fit_curve(plain.x, plain.y, method="lm").estimate
    np.testing.assert_allclose(fit_curve(data.x, data.y, method="lm").estimate, expected)
    plot = xy(data) + p9.geom_point() + geom_vwline(method="lm")
    found = layer_frame(plot, 1).y
    np.testing.assert_allclose(found, expected)
    if role == "x" and "spans" not in name:
        np.testing.assert_allclose(layer_frame(plot, 0).x, NUMBERS)


def test_periods_are_drawn_as_their_dates_are():
    periods, dates = (xy(DATA.assign(x=x)) + geom_vwband() for x in (STORED["periods"], DAYS))
    np.testing.assert_array_equal(png(periods), png(dates))


@pytest.mark.parametrize("y", [arrow(HIGH), HIGH.astype("boolean"), HIGH.astype(object)], ids=str)
def test_booleans_with_and_without_gaps(y):
    y = y.copy()
    np.testing.assert_allclose(fit_curve(DATA.x, y).draws, fit_curve(DATA.x, HIGH).draws)
    y[0] = None
    expected = fit_curve(DATA.x[1:], HIGH[1:]).estimate
    with pytest.warns(UserWarning, match="Removed 1 rows"):
        np.testing.assert_allclose(fit_curve(DATA.x, y).estimate, expected)
        np.testing.assert_allclose(layer_frame(xy(DATA.assign(y=y)) + geom_vwline()).y, expected)


def test_a_column_of_nulls_is_missing_rows():
    with pytest.warns(UserWarning, match="Removed 60"), pytest.raises(ValueError, match="no rows"):
        fit_curve(DATA.x, arrow([None] * 60))


def test_an_enum_keeps_its_order():
    levels = polars.Enum(["low", "high"])
    frame = polars.DataFrame({"x": DATA.x, "y": np.where(HIGH, "high", "low")})
    frame = frame.with_columns(polars.col("y").cast(levels))
    expected = fit_curve(DATA.x, HIGH).estimate
    np.testing.assert_allclose(fit_curve(frame["x"], frame["y"]).estimate, expected)
    np.testing.assert_allclose(layer_frame(xy(frame) + geom_vwline()).y, expected)
    assert list(fit_curve(frame["y"], frame["x"]).x) == ["low", "high"]


UNIT = np.arange(60) % 20
WEEKS = pd.Series(pd.Timestamp("2020") + pd.to_timedelta(7 * UNIT, "D"))
LONG = [9_900_000_000_000_000_000 + int(unit) for unit in UNIT]
EQUAL_LABELS = {
    "time units": (WEEKS.astype("M8[us]"), WEEKS.astype("M8[ns]")),
    "dates": (WEEKS.dt.date, arrow(WEEKS)),
    "time zones": (WEEKS.dt.tz_localize("UTC"), WEEKS.dt.tz_localize("UTC").dt.tz_convert("CET")),
    "long ids": (LONG, np.array(LONG, np.uint64)),
    "longer ids": ([10**30 + n for n in LONG], pd.Series([10**30 + n for n in LONG])),
    "numbers": (UNIT * 1.0, pd.Categorical(UNIT)),
    "tuples": ([("a", int(u)) for u in UNIT], pd.MultiIndex.from_arrays([["a"] * 60, UNIT])),
    "bytes": ([bytes([200 + u]) for u in UNIT], polars.Series([bytes([200 + u]) for u in UNIT])),
    "spans": ([datetime.timedelta(int(u)) for u in UNIT], pd.to_timedelta(UNIT, "D")),
}


@pytest.mark.parametrize("name", EQUAL_LABELS)
def test_equal_labels_match_and_unequal_ones_do_not(name):
    a, b = (fit_curve(DATA.x, DATA.y, cluster=labels) for labels in EQUAL_LABELS[name])
    np.testing.assert_array_equal(a.draws, b.draws)
    plot = xy(DATA.assign(unit=pd.Series(EQUAL_LABELS[name][0])), cluster="unit")
    assert "(20 clusters)" in describe(plot + geom_vwband())
    np.testing.assert_allclose(layer_frame(plot + geom_vwline(se=True)).se, a.se)


def test_a_number_is_not_its_text():
    a, b = (fit_curve(DATA.x, DATA.y, cluster=c) for c in (UNIT + 0.5, (UNIT + 0.5).astype(str)))
    assert ((a - b).se > a.se).mean() > 0.9


@pytest.mark.parametrize("kind", [list, polars.Series, pyarrow.array])
def test_long_ids_keep_their_digits_beside_a_missing_one(kind):
    ids = [10**18 + int(unit) for unit in UNIT]
    with pytest.warns(UserWarning, match="Removed 1 rows"):
        found = fit_curve(DATA.x, DATA.y, cluster=kind([None, *ids[1:]]))
    np.testing.assert_array_equal(found.se, fit_curve(DATA.x[1:], DATA.y[1:], cluster=ids[1:]).se)


def test_ids_that_floats_have_rounded_are_pointed_out():
    with pytest.warns(UserWarning, match="read the ids as text"):
        fit_curve(DATA.x, DATA.y, cluster=1e18 + 128 * UNIT)


AMOUNTS = pd.Series(np.arange(60) * 123.5)
TEXTS = {
    "dates": (DAYS.astype(str), DAYS),
    "days first": (DAYS.dt.strftime("%d/%m/%Y"), DAYS),
    "offsets": (in_two_zones().map(str), DAYS.dt.tz_localize("UTC")),
    "decimal commas": (AMOUNTS.map(lambda v: f"{v}".replace(".", ",")), AMOUNTS),
    "prices": (AMOUNTS.map("${:,.2f}".format), AMOUNTS),
    "percentages": (AMOUNTS.map("{} %".format), AMOUNTS),
    "a stray word": (AMOUNTS.astype(str).replace("0.0", "n/a"), AMOUNTS.replace(0, np.nan)),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("role", ["x", "y"])
def test_the_advice_for_text_works_when_followed(name, role):
    column, expected = TEXTS[name]
    data = DATA.assign(**{role: column})
    with pytest.raises(PlotnineError, match="stored as text"):
        layer_frame(xy(data) + geom_vwline())
    with pytest.raises((ValueError, TypeError), match="stored as text") as error:
        fit_curve(data.x, data.y)
    code = re.search(r"Convert the column with (.*?\))\.( If|$)", str(error.value))[1]
    converted = eval(code, {"pd": pd, "column": column})
    pd.testing.assert_series_equal(converted, expected, check_dtype=False)
