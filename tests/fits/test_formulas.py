"""Formulas with many columns, and with names that plotnine also uses."""

import tracemalloc

import numpy as np
import patsy
import plotnine as p9
import pytest
from samples import wave

from plotnine_vw import fit_curve, layer_frame


def least_squares(terms, data, x):
    design = patsy.dmatrix(terms, data)
    coefficients = np.linalg.lstsq(design, data.y, None)[0]
    return patsy.dmatrix(design.design_info, {"x": x}) @ coefficients


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.filterwarnings("ignore:.*two clusters decide")
def test_a_wide_formula_is_least_squares_in_little_memory(clustered):
    data = wave(3000)
    cluster = data.unit if clustered else None
    tracemalloc.start()
    try:
        curve = fit_curve(data.x, data.y, cluster=cluster, formula="y ~ bs(x, df=300)", n_boot=10)
        assert np.isfinite(curve.draws).all()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 300e6
    expected = least_squares("bs(x, df=300)", data, curve.x)
    np.testing.assert_allclose(curve.estimate, expected, atol=1e-6)


def test_knots_and_levels_come_from_all_the_rows():
    data = wave(40_000).round({"x": 3})
    terms = "bs(x, df=6) + C(x > 0.9)"
    curve = fit_curve(data.x, data.y, formula=f"y ~ {terms}", n_boot=10)
    np.testing.assert_allclose(curve.estimate, least_squares(terms, data, curve.x), atol=1e-8)


@pytest.mark.parametrize(
    ("terms", "limit"), [("C(x)", "1,000"), ("cr(x, df=900, constraints='center')", "80,000,000")]
)
def test_what_would_fill_the_memory_is_refused(terms, limit):
    data = wave(100_000)
    with pytest.raises(ValueError, match=f"limit is {limit}"):
        fit_curve(data.x, data.y, formula=f"y ~ {terms}")


def test_plotnines_names_do_not_cover_patsys():
    data, scope = wave(), {}
    exec("from plotnine import *; from plotnine_vw import *", scope)
    scope |= {"data": data, "formula": "y ~ x + I(x > 0.4)"}
    frame = layer_frame(eval("ggplot(data, aes('x', 'y')) + geom_vwline(formula=formula)", scope))
    curve = eval("fit_curve(data.x, data.y, formula=formula)", scope)
    expected = least_squares("x + I(x > 0.4)", data, curve.x)
    np.testing.assert_allclose([frame.y, curve.estimate], [expected] * 2)


def test_the_users_own_names_still_cover_patsys():
    data, C = wave(), 0.4  # noqa: F841
    plot = p9.ggplot(data, p9.aes("x", "y")) + p9.geom_line(stat="vwsmooth", formula="y ~ I(x > C)")
    frame = layer_frame(plot)
    np.testing.assert_allclose(frame.y, least_squares("I(x > 0.4)", data, frame.x))
