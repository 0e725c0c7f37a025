"""Pickled curves. A file in tests/stored is never rewritten: a new format adds one."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import wave, xy

from plotnine_vw import Curve, fit_curve, geom_vwline, layer_frame

# Curves by name, and what each gave, as pickled by release 0.1.0.
FORMAT_1 = Path(__file__).parents[1] / "stored" / "curves_1.pickle"
NAMES = ["fresh", "read", "rate", "levels", "dates", "difference", "errors"]


@pytest.mark.parametrize("name", NAMES)
def test_a_curve_of_the_first_format_loads_whole_and_is_stored_again(name):
    curves, results = pickle.loads(FORMAT_1.read_bytes())
    expected = results[name]
    for curve in (curves[name], pickle.loads(pickle.dumps(curves[name]))):
        assert isinstance(curve, Curve)
        for attribute in ("x", "estimate", "count", "draws"):
            np.testing.assert_array_equal(getattr(curve, attribute), expected[attribute])
        np.testing.assert_allclose(curve.se, expected["se"])
        np.testing.assert_allclose(curve.interval(0.9, True), expected["interval"])
        assert not (curve - curve).draws.any()
        assert name != "read" or curve.note == "set by the user"


def test_it_loads_before_the_package_is_imported():
    stored = FORMAT_1.read_bytes()
    assert b"plotnine_vw.core.curve" in stored and b"plotnine_vw.core.intervals" in stored
    code = "import pickle, sys; print(len(pickle.load(sys.stdin.buffer)[0]))"
    assert int(subprocess.check_output([sys.executable, "-c", code], input=stored)) == len(NAMES)


def test_a_pickle_holds_numbers_and_not_the_rows():
    data, options = wave(20_000), {"n": 5, "n_boot": 10}
    seen = []  # a curve whose draws are still to be made
    layer_frame(xy(data) + geom_vwline(certainty=lambda c: seen.append(c) or c.count, **options))
    stored = pickle.dumps(seen[0])
    assert len(stored) < 2000
    expected = fit_curve(data.x, data.y, **options)
    np.testing.assert_array_equal(pickle.loads(stored).draws, expected.draws)


# As pickled by release 0.2.0: curves by name, what each gave, and an estimate.
FORMAT_2 = FORMAT_1.with_name("curves_2.pickle")


@pytest.mark.parametrize("name", ["jump", "cycle", "levels", "covariance", "model"])
def test_a_curve_of_the_second_format_loads_whole(name):
    curves, results, peak = pickle.loads(FORMAT_2.read_bytes())
    pd.testing.assert_frame_equal(curves[name].to_frame(0.9, True), pd.DataFrame(results[name]))
    assert curves["jump"].jump().estimate == pytest.approx(results["its jump"])
    assert peak.interval() == pytest.approx(results["its peak"])
    with pytest.raises(ValueError, match="continuous x"):
        curves["levels"].derivative()


# As pickled by release 0.3.0: curves by name, and the table and test that each gave.
FORMAT_3 = FORMAT_1.with_name("curves_3.pickle")


@pytest.mark.parametrize("name", ["hazard", "odds", "effect", "covariance", "model"])
def test_a_curve_of_the_third_format_loads_whole(name):
    curve, table, p_value = pickle.loads(FORMAT_3.read_bytes())[name]
    found, stored = curve.to_frame(0.9, True), pd.DataFrame(table)
    # A normal curve's simultaneous limits are not stored. They are integrated, to about 1%.
    exact = found.columns.drop(["ymin", "ymax"] if name in ("covariance", "model") else [])
    pd.testing.assert_frame_equal(found[exact], stored[exact])
    np.testing.assert_allclose(found.ymax - found.ymin, stored.ymax - stored.ymin, rtol=0.01)
    assert curve.p_value() == pytest.approx(p_value, rel=1e-6 if "ymin" in exact else 0.01)
    assert curve.relative_to(curve.x[2]).estimate[2] == (name in ("hazard", "odds"))


# As pickled by release 0.4.0: curves by name, and the table that each gave.
FORMAT_4 = FORMAT_1.with_name("curves_4.pickle")


@pytest.mark.parametrize("name", ["prediction", "series", "jump", "monotone", "mixed"])
def test_a_curve_of_the_fourth_format_loads_whole(name):
    curves = pickle.loads(FORMAT_4.read_bytes())
    curve, table = curves[name]
    pd.testing.assert_frame_equal(curve.to_frame(0.9), pd.DataFrame(table))
    assert curves["jump"][0].jump().estimate == pytest.approx(5, abs=0.5)
    with pytest.raises(ValueError, match="single new rows"):
        curves["prediction"][0].derivative()
