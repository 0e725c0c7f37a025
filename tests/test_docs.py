"""Every example in the README, the docs and the gallery runs."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from plotnine_vw import fit_curve
from plotnine_vw.core import estimators, limits

ROOT = Path(__file__).parents[1]
EXAMPLES = runpy.run_path(ROOT / "docs" / "examples.py")


def assert_not_blank(path):
    with Image.open(path) as image:
        assert np.asarray(image.convert("L")).std() > 5, path


@pytest.mark.parametrize("page", EXAMPLES["PAGES"], ids=lambda page: page.name)
def test_a_pages_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EXAMPLES["run"](page, tmp_path, dpi=40)
    for picture in [*tmp_path.glob("*.png"), *tmp_path.glob("*.gif")]:
        assert_not_blank(picture)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("script", sorted(ROOT.glob("gallery/*.py")), ids=lambda path: path.name)
def test_a_gallery_script_saves_its_picture(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)
    (picture,) = (path for path in tmp_path.iterdir() if path.suffix in (".png", ".gif"))
    assert picture.stem == script.stem
    assert_not_blank(picture)


def test_the_recipe_for_an_estimator_works(monkeypatch):
    names = {}
    exec(EXAMPLES["BLOCK"].search((ROOT / "docs/architecture.md").read_text("utf-8"))[1], names)
    monkeypatch.setattr(estimators.Method, "__call__", lambda _, *a: names["fit_seasonal"](*a))
    monkeypatch.setitem(estimators.METHODS, "seasonal", estimators.Method("", ""))
    days = np.arange(900)
    curve = fit_curve(days, np.sin(2 * np.pi * days / 365.25), method="seasonal")
    np.testing.assert_allclose(curve.draws[0], np.sin(2 * np.pi * curve.x / 365.25), atol=1e-9)


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(r"\| ([\d,]+) \|", (ROOT / "docs/reference.md").read_text("utf-8"))
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name[:4] == "MAX_"]
