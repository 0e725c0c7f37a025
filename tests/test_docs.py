"""Every example in the README, the docs and the gallery runs."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from pixels import marked_share, rgb
from plotnine import geom_point
from samples import misfit, wave, xy

from plotnine_vw import geom_vwline
from plotnine_vw.options import limits
from plotnine_vw.render.canvas import Marks

ROOT = Path(__file__).parents[1]
EXAMPLES = runpy.run_path(ROOT / "docs" / "examples.py")
OUR_GEOMS = re.compile(r"geom_(vwline|vwband|watercolor|spaghetti)\(")
# About a hairline across a fifth of the panel.
VISIBLE = 0.0005


def our_marks(panel):
    return [artist for artist in panel.artists if isinstance(artist, Marks)]


def all_marks(panel):
    return [*our_marks(panel), *panel.collections, *panel.lines, *panel.patches]


@pytest.fixture
def stills(monkeypatch):
    """Checks each panel of each saved PNG. It lists how many of them hold marks of ours."""
    counts, savefig = [], Figure.savefig

    def checked(figure, fname, **options):
        savefig(figure, fname, **options)
        if str(fname).endswith(".png"):
            ours = np.array([bool(our_marks(panel)) for panel in figure.axes])
            shares = marked_share(figure, lambda panel: our_marks(panel) or all_marks(panel))
            assert shares.min() > VISIBLE, (fname, shares)
            counts.append(ours.sum())

    monkeypatch.setattr(Figure, "savefig", checked)
    return counts


def assert_pictures_show_their_marks(folder, stills, code):
    assert len(stills) == len(list(folder.glob("*.png")))
    assert any(stills) or not stills or not OUR_GEOMS.search(code)
    for path in folder.glob("*.gif"):
        with Image.open(path) as gif:
            first = rgb(gif)
            gif.seek(gif.n_frames - 1)
            assert (np.abs(rgb(gif) - first).max(axis=2) > 20).mean() > VISIBLE, path


def test_the_check_of_pictures_fails_if_our_marks_are_blank(stills, tmp_path):
    with pytest.raises(AssertionError):
        (xy(wave()) + geom_point() + geom_vwline(alpha=0)).save(tmp_path / "a.png", verbose=False)


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES["PAGES"], ids=lambda page: page.name)
@misfit  # some pages draw dependent rows the wrong way, to compare
def test_a_pages_examples_and_links(page, stills, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EXAMPLES["run"](page, tmp_path, dpi=40)
    assert_pictures_show_their_marks(tmp_path, stills, page.read_text("utf-8"))
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("gallery/*.py")), ids=lambda path: path.name)
def test_a_gallery_script_saves_its_picture(script, stills, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = runpy.run_path(script)["p"]  # the last cell of the script's notebook
    (picture,) = (path for path in tmp_path.iterdir() if path.suffix in (".png", ".gif"))
    assert picture.stem == script.stem
    assert hasattr(shown, "_repr_html_") == (picture.suffix == ".gif")
    assert_pictures_show_their_marks(tmp_path, stills, script.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["cross-section", "series", "repeated", "panel", "surveys", "survival"]
)
def test_the_page_for_each_kind_of_data_opens_with_an_example_that_runs_alone(page, tmp_path):
    opening = (ROOT / f"docs/{page}.md").read_text("utf-8").split("\n## ")[0]
    ((code, _),) = EXAMPLES["BLOCK"].findall(opening)
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "95% CI" in done.stdout


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(r"\| ([\d,]+) \|", (ROOT / "docs/reference.md").read_text("utf-8"))
    assert stated == [f"{value:,}" for name, value in vars(limits).items() if name[:4] == "MAX_"]
