import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import plotnine as p9
import pypdfium2
import pytest
from PIL import Image
from pixels import bare, pdf, png, rgb, saved, window
from plotnine import coord_flip
from plotnine.exceptions import PlotnineError
from samples import GEOMS, wave, xy
from scipy import ndimage

from plotnine_vw import (
    geom_spaghetti,
    geom_support,
    geom_vwband,
    geom_vwline,
    geom_watercolor,
    theme_vw,
)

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


@pytest.mark.slow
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


def test_theme_vw_embeds_truetype_fonts_in_plots_and_in_compositions():
    plot = xy(wave()) + geom_vwline() + theme_vw()
    for file in (saved(plot, "pdf"), saved(plot | plot, "pdf")):
        assert b"/Type3" not in file and b"/FontFile2" in file


@every_geom
@pytest.mark.parametrize("flip", [[], coord_flip()])
def test_a_pdfs_images_have_300_ppi_both_ways_in_a_small_file(geom, flip):
    file = saved(groups(geom) + flip, "pdf")
    images = list(pypdfium2.PdfDocument(file)[0].get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE]))
    assert images and len(file) < 250_000
    for found in (image.get_metadata() for image in images):
        assert min(found.horizontal_dpi, found.vertical_dpi) >= 299.9


def test_the_histogram_is_an_opaque_tint():
    plot = xy(wave()) + geom_support(fill="black", height=0.5) + bare("#8080FF")
    assert b"/ca 0." not in saved(plot + geom_vwline(channel="color"), "pdf")
    assert (np.abs(png(plot + p9.geom_blank()) - [64, 64, 128]).max(axis=2) <= 1).mean() > 0.1


@pytest.mark.parametrize("geom", [geom_vwband, geom_watercolor])
def test_a_level_is_a_point_on_a_slim_interval_unless_it_has_a_width(geom):
    def widths(**options):
        plot = xy(wave()) + p9.aes(x="g") + geom(fill="black", **options) + bare()
        row = (png(plot + p9.ylim(0, 6))[:, :200].min(axis=2) < 240).sum(axis=1)
        return np.median(row[row > 0]), row.max()

    (interval, point), (bar, _) = widths(), widths(width=0.6)
    assert interval < point < 14 and bar > 90


def test_washes_that_mix_get_lines_at_their_limits_and_others_none():
    rows = wave(40)

    def lines(shift):
        both = pd.concat([rows.assign(g="a"), rows.assign(g="b", y=rows.y + shift)])
        plot = xy(both, color="g") + geom_watercolor(method="lm", intensity=0.05)
        column = 255 - png(plot + bare() + window((0, 1), (2, 6)))[:, 200].min(axis=1)
        return ndimage.label(column > 25)[1]

    assert (lines(0.15), lines(2)) == (6, 2)
