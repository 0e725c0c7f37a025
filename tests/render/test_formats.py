import io
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image
from pixels import bare, pdf, png, rgb, saved
from plotnine import coord_flip
from plotnine.exceptions import PlotnineError
from samples import GEOMS, wave, xy
from scipy import ndimage

from plotnine_vw import geom_spaghetti, geom_vwline, geom_watercolor

every_geom = pytest.mark.parametrize("geom", GEOMS)


def groups(geom, **options):
    few = {"n_draws": 15} if geom is geom_spaghetti else {}
    return xy(wave(), color="g") + geom(n_boot=200, **few, **options) + bare()


def reduced(picture, times):
    return picture.reshape(300, times, 400, times, 3).mean(axis=(1, 3))


def assert_alike(picture, other):
    """The same but for how renderers place and antialias edges."""
    assert picture.min() < 200
    other = other[: len(picture), : picture.shape[1]]
    assert (255 - other).sum() == pytest.approx((255 - picture).sum(), rel=0.05)
    assert np.abs(ndimage.gaussian_filter(picture - other, (3, 3, 0))).max() < 10


@every_geom
@pytest.mark.parametrize("extra", [None, coord_flip()], ids=["upright", "flipped"])
def test_pdf_agrees_with_png(geom, extra):
    plot = groups(geom) + extra
    assert_alike(png(plot, 200), pdf(plot, 200))


@every_geom
@pytest.mark.skipif(not shutil.which("rsvg-convert"), reason="needs rsvg-convert")
def test_svg_agrees_with_png(geom):
    command = ["rsvg-convert", "--dpi-x=200", "--dpi-y=200"]
    rendered = subprocess.check_output(command, input=saved(groups(geom), "svg"))
    assert_alike(png(groups(geom), 200), rgb(Image.open(io.BytesIO(rendered))))


@every_geom
def test_raster_and_high_resolution_agree_too(geom):
    picture = png(groups(geom), 100)
    assert_alike(picture, reduced(pdf(groups(geom, raster=True), 400), 4))
    assert saved(groups(geom, raster=True), "svg").count(b"<image") == 1
    assert_alike(picture, reduced(png(groups(geom), 600), 6))


def test_vector_files_are_small():
    for rows in (30, 200):
        assert len(saved(xy(wave(rows), color="g") + geom_watercolor(), "pdf")) < 400_000
    assert len(saved(xy(wave()) + geom_spaghetti(), "pdf")) < 1_000_000


@every_geom
def test_eps_is_refused_where_it_would_be_wrong(geom):
    with pytest.raises(PlotnineError, match=f"{geom.__name__}: EPS .* no transparency"):
        saved(groups(geom), "eps")


@pytest.mark.skipif(not shutil.which("gs"), reason="needs Ghostscript")
@pytest.mark.parametrize("channel", ["color", "size"])
def test_eps_is_right_for_opaque_channels(channel):
    plot = groups(geom_vwline, channel=channel, size=3)
    command = ["gs", "-q", "-dSAFER", "-dEPSCrop", "-sDEVICE=png16m", "-r800", "-o", "-", "-"]
    rendered = Image.open(io.BytesIO(subprocess.check_output(command, input=saved(plot, "eps"))))
    assert_alike(png(plot), rgb(rendered.reduce(8)))
