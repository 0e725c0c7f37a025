"""The recipes in docs/architecture.md, followed as written in a copy of the package."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")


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


def follow(checkout, title):
    """Save a recipe's file, and put each of its other snippets where the text says."""
    section = PAGE.split(f"## {title}\n")[1].split("\n## ")[0]
    parts = re.findall(r"(.*?)```py\n(.*?)```", section, re.DOTALL)
    (text, module), *entries = parts
    (checkout / re.search(r"`(plotnine_vw/\S+)`", text)[1]).write_text(module, "utf-8")
    for text, code in entries:
        table, path = re.search(r"`(\w+)` in\s`(\S+\.py)`", text).groups()
        path, (imports, _, entry) = checkout / "plotnine_vw" / path, code.rpartition("\n\n")
        source = path.read_text("utf-8")
        start = re.search(rf"^({table}\b.*{{|class {table}\(.*\n.*)\n", source, re.MULTILINE)
        entry = textwrap.indent(entry, "    ")
        head, tail = source[: start.start()], start[0] + entry + source[start.end() :]
        path.write_text(f"{head}{imports}\n{tail}", "utf-8")


TERM = """
import statsmodels.api as sm
rng = np.random.default_rng(0)
days = np.arange(1461.0)
season, z = 2 * np.cos(2 * np.pi * days / 365.25), rng.normal(size=1461)
trend, y = days / 1000, days / 1000 + season + rng.normal(0, 0.5, 1461)
angle = np.outer(days, 2 * np.pi * np.arange(1, 7) / 365.25)
ols = sm.OLS(y, np.column_stack([days**0, days, np.sin(angle), np.cos(angle)])).fit()
grid, options = np.array([0, 700, 1460]), {"method": "deseasoned"}
adjusted = {"y": y + 2 * z + days % 7, "controls": z, "absorb": days % 7}
for more in ({}, {"cluster": days % 30}, {"resample": "block"}, {"cutoff": 700}, adjusted):
    curve = vw.fit_curve(**{"x": days, "y": y} | options | more, grid=grid).relative_to(0)
    assert abs(curve.estimate[2] - 1460 * ols.params[1]) < 0.15, more
    assert 0.8 < curve.se[2] / (1460 * ols.bse[1]) < 3, more
counts = rng.poisson(np.exp(1 + season / 2))
curve = vw.fit_curve(days, counts, **options, method_args={"family": "poisson"}, grid=grid)
assert np.allclose(curve.estimate, counts.mean(), rtol=0.1)
plot = p9.ggplot(pd.DataFrame({"x": days, "y": y}), p9.aes("x", "y"))
assert "seasonally adjusted spline" in vw.describe(plot + vw.geom_watercolor(**options))
"""

LIKELIHOOD = """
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

DEPENDENCE = """
rng = np.random.default_rng(0)
data = pd.DataFrame({"x": rng.random(800), "unit": np.arange(800) % 40, "units": 160})
data["y"] = data.x + rng.normal(size=40)[data.unit] + rng.normal(size=800)
for options in ({"method": "lm"}, {"method": "locpoly", "bw": 0.3}):
    plain, finite = (
        vw.fit_curve(data.x, data.y, cluster=data.unit, **options, **more)
        for more in ({}, {"fpc": data.units})
    )
    assert np.allclose(finite.se / plain.se, (1 - 40 / 160) ** 0.5, rtol=0.01)
plot = p9.ggplot(data, p9.aes("x", "y", cluster="unit", fpc="units"))
assert np.allclose(vw.layer_frame(plot + vw.geom_watercolor(**options)).se, finite.se)
assert "fpc : default None" in inspect.getdoc(vw.fit_curve)
assert "fpc" in inspect.getdoc(vw.geom_vwline)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "title, code",
    [("a term", TERM), ("a likelihood", LIKELIHOOD), ("a kind of dependence", DEPENDENCE)],
    ids=["term", "likelihood", "dependence"],
)
def test_a_new_part_of_the_engine_is_one_file_and_its_name(checkout, title, code):
    follow(checkout, f"Add {title}")
    run(checkout, code)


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
    insert(checkout / "plotnine_vw/smoothers/methods.py", "fit_nw, (", '"trim", ')
    run(checkout, TRIM)
