"""The recipes in docs/architecture.md, followed as written in a copy of the package."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
RECIPES = re.findall(r"```py\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "plotnine_vw", tmp_path / "plotnine_vw")
    return tmp_path


def insert(path, after, text):
    source = path.read_text("utf-8")
    assert source.count(after) == 1
    path.write_text(source.replace(after, after + text), "utf-8")


def run(checkout, code):
    prelude = "import inspect, numpy as np, pandas as pd, plotnine as p9, plotnine_vw as vw\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + code], cwd=checkout, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stderr


SEASONAL = """
rng = np.random.default_rng(0)
days = np.arange(900)
truth = lambda x: np.sin(2 * np.pi * x / 365.25)
y = truth(days) + rng.normal(0, 0.5, 900)
for options in ({}, {"cluster": days % 30}, {"resample": "block"}, {"adjust": 0.5}):
    curve = vw.fit_curve(days, y, grid=[0, 100, 365.25], method="seasonal", **options)
    assert np.abs(curve.estimate - truth(curve.x)).max() < 0.12
    assert 0.02 < curve.se.min() < curve.se.max() < 0.1
    assert np.allclose(curve.draws[:, 0], curve.draws[:, 2])
z, unit = truth(days) + rng.normal(size=900), days % 7
held = {"controls": z, "absorb": unit, "method": "seasonal", "grid": [0, 100]}
curve = vw.fit_curve(days, y + 2 * z + unit, **held).relative_to(0)
assert abs(curve.estimate[1] - truth(100)) < 0.15 and 0.03 < curve.se[1] < 0.12
plot = p9.ggplot(pd.DataFrame({"x": days, "y": y > 0}), p9.aes("x", "y"))
assert "a yearly cycle with" in vw.describe(plot + vw.geom_watercolor(method="seasonal"))
"""


def test_a_new_basis_is_one_file_and_its_name(checkout):
    path = re.search(r"Save this as `(.*?)`", PAGE)[1]
    table = re.search(r"in `METHODS` in `(core/.*?)`", PAGE)[1]
    module, entry = RECIPES[:2]
    (checkout / path).write_text(module, "utf-8")
    insert(checkout / "plotnine_vw" / table, "METHODS = {\n", entry)
    run(checkout, SEASONAL)


TWEEDIE = """
import statsmodels.api as sm
rng = np.random.default_rng(0)
x, z = rng.normal(size=(2, 500))
y = rng.gamma(rng.poisson(np.exp(0.4 * x + 0.3 * z)), 1)
design = sm.add_constant(np.column_stack([x, z]))
model = sm.GLM(y, design, sm.families.Tweedie(var_power=1.5)).fit(cov_type="HC0", tol=1e-12)
options = {"controls": z, "method_args": {"family": "tweedie"}, "grid": [0, 1]}
curves = (vw.fit_curve(x, y, method=method, **options) for method in ("glm", "spline"))
line, spline = (np.log(curve).relative_to(0) for curve in curves)
assert abs(line.estimate[1] - model.params[1]) < 1e-6 and abs(line.se[1] / model.bse[1] - 1) < 0.1
assert abs(spline.estimate[1] - model.params[1]) < spline.se[1]
"""


def test_a_new_family_is_one_file_and_its_name(checkout):
    path, table = re.search(
        r"Save this as `(\S*families\S*)`.*?Import it in `(.*?)`", PAGE, re.S
    ).groups()
    (checkout / path).write_text(RECIPES[2], "utf-8")
    insert(checkout / "plotnine_vw" / table, "FAMILIES = {\n", RECIPES[3])
    insert(
        checkout / "plotnine_vw" / table, "import numpy as np\n", "from .tweedie import TWEEDIE\n"
    )
    run(checkout, TWEEDIE)


TRIM = """
layers = [getattr(vw, name) for name in vw.__all__ if name[:5] in ("geom_", "stat_")]
layers.remove(vw.stat_binscatter)
layers.remove(vw.geom_support)
for target in (vw.fit_curve, *layers):
    assert inspect.signature(target).parameters["trim"].default == 0.25
    assert "trim : default 0.25\\n    How much to trim." in inspect.getdoc(target)
    try:
        target(*[[1, 2, 3]] * 2 * (target is vw.fit_curve), trim=7)
    except Exception as error:
        assert "trim=7 is not valid" in str(error)
    else:
        raise AssertionError(target)
assert (p9.ggplot() + vw.geom_vwline(bw=1, trim=0.5)).layers[0].stat.settings.trim == 0.5
try:
    vw.geom_vwline(method="lm", trim=0.5)
except Exception as error:
    assert "use one of the methods 'nw'" in str(error)
else:
    raise AssertionError("lm ignores trim")
"""


def test_a_new_parameter_is_declared_in_one_place(checkout):
    path = re.search(r"`FitParameters` in `(.*?)`", PAGE)[1]
    field = '    trim: Annotated[float, Parameter(0.25, "How much to trim.", errors.check_share)]\n'
    insert(checkout / "plotnine_vw" / path, 'and is on `Settings`."""\n', field)
    insert(checkout / "plotnine_vw/core/models/methods.py", 'fit_nw", (', '"trim", ')
    run(checkout, TRIM)
