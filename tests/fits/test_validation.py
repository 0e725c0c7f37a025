import re

import numpy as np
import pytest
from plotnine.exceptions import PlotnineError
from samples import GEOMS, wave, xy

from plotnine_vw import fit_curve, layer_frame, stat_vwsmooth

DATA = wave(40)
WRONG = [
    ({"bw": 0}, "bw=0", "above 0"),
    ({"bw": "wide"}, "bw='wide'", "time span"),
    ({"bw": "90D"}, "bw='90D'", "not a date"),
    ({"n_boot": -1}, "n_boot=-1", "whole number from 2"),
    ({"n_boot": 10.5}, "n_boot=10.5", "whole number"),
    ({"n_boot": 10**8}, "n_boot=100000000", "limit of 100,000"),
    ({"n": 10**7}, "n=10000000", "limit of 10,000"),
    ({"n": 10_000, "n_boot": 100_000}, "n=10,000", "limit of 20,000,000"),
    ({"method": "lowes"}, "method='lowes'", "did you mean 'loess'"),
    ({"method": "lowess"}, "method='lowess'", "'loess'"),
    ({"method": 3}, "method=3", "'spline'"),
    ({"kernel": "gauss"}, "kernel='gauss'", "'gaussian'"),
    ({"degree": 7}, "degree=7", "from 0"),
    ({"span": -1}, "span=-1", "above 0"),
    ({"adjust": float("nan")}, "adjust=nan", "above 0"),
    ({"method": "lm", "bw": 1}, "bw=1", "cannot use it"),
    ({"method": "lm", "adjust": 2}, "adjust=2", "cannot use it"),
    ({"method": "spline", "span": 0.5}, "span=0.5", "'loess'"),
    ({"method": "nw", "degree": 1}, "degree=1", "'locpoly'"),
    ({"span": 0.5, "bw": 1}, "bw=1", "cannot use it"),
    ({"formula": "hwy ~ displ"}, "formula='hwy ~ displ'", "in x and y"),
    ({"formula": "y ~ z"}, "formula='y ~ z'", "in x and y"),
    ({"formula": "y ~ ("}, "formula='y ~ ('", "in x and y"),
    ({"method_args": {"q": 0.9}}, "method_args={'q': 0.9}", "takes only 'family', 'k'"),
    ({"method": "loess", "method_args": {"degree": 1}}, "{'degree': 1}", "remove 'degree'"),
    ({"formula": "y ~ cr(x, df=10**6)"}, "cr(x, df=10**6)", "limit is 1,000"),
    ({"formula": "y ~ bs(x, 40):cr(x, 40)"}, "bs(x, 40):cr(x, 40)", "limit is 1,000"),
    ({"method": "quantile", "method_args": {"q": 90}}, '["q"]=90', "such as 0.9"),
    ({"method_args": {"family": "poison"}}, "'poison'", "'poisson'"),
    ({"method_args": {"k": 2}}, '["k"]=2', "from 4"),
    ({"resample": "blocks"}, "resample='blocks'", "'block'"),
    ({"resample_args": {"length": 3}}, "resample_args={'length': 3}", "takes none"),
    ({"resample": "block", "resample_args": {"length": 0}}, '["length"]=0', "from 1"),
    ({"correct": "yes"}, "correct='yes'", "True or False"),
    ({"random_state": -1}, "random_state=-1", "from 0 up"),
    ({"n_jobs": 0}, "n_jobs=0", "-1"),
    ({"progress": "on"}, "progress='on'", "True or False"),
]


@pytest.mark.parametrize(("options", "given", "remedy"), WRONG, ids=[w[1] for w in WRONG])
def test_a_message_names_the_layer_the_value_and_the_remedy(options, given, remedy):
    pattern = f"{re.escape(given)}.*{re.escape(remedy)}"
    with pytest.raises((ValueError, TypeError), match=pattern):
        fit_curve(DATA.x, DATA.y, **options)
    for layer in (*GEOMS, stat_vwsmooth):
        with pytest.raises(PlotnineError, match=f"{layer.__name__}: .*{pattern}"):
            layer_frame(xy(DATA) + layer(**options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": [1, 2]}, "x has 40 values but y has 2"),
        ({"y": np.ones((40, 2))}, r"one column .* shape \(40, 2\)"),
        ({"x": np.ones(40)}, "at least two distinct x values"),
        ({"weight": -DATA.w}, "negative"),
        ({"weight": 0 * DATA.w}, "weight above 0"),
        ({"cluster": np.ones(40)}, "at least two clusters"),
        ({"cluster": DATA.unit, "resample": "block"}, "clusters already"),
        ({"x": DATA.g, "resample": "block"}, "no order in time"),
        ({"x": DATA.g, "bw": 1}, "x is discrete"),
        ({"resample": "block", "resample_args": {"length": 30}}, "do not fit twice"),
        ({"grid": [0, np.nan]}, "grid has values that are missing"),
        ({"grid": [0, 1], "n": 5}, "grid already sets"),
    ],
)
def test_unusable_columns(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_curve(**{"x": DATA.x, "y": DATA.y} | options)


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "spline"),
        ({"bw": 0.3}, "nw"),
        ({"kernel": "tricube"}, "nw"),
        ({"degree": 1, "bw": 0.3}, "locpoly"),
        ({"span": 0.5, "degree": 1}, "loess"),
        ({"formula": "y ~ x"}, "lm"),
    ],
)
def test_auto_follows_the_parameters(options, method):
    auto, named = (fit_curve(DATA.x, DATA.y, method=m, **options) for m in ("auto", method))
    np.testing.assert_array_equal(auto.draws, named.draws)


def test_logarithms_of_shares_point_to_the_scale():
    options = {"method": "glm", "method_args": {"family": "binomial"}}
    with pytest.raises(ValueError, match=r"scale_y_log10\(\) changes y.*coord_trans"):
        fit_curve(DATA.x, np.log10(DATA.y / 6), **options)
    with pytest.raises(ValueError, match=r"from 0 to 1, but y runs from [\d. to]+; choose another"):
        fit_curve(DATA.x, DATA.y, **options)
